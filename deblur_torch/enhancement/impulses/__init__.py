"""Detection and removal of impulse noise."""
