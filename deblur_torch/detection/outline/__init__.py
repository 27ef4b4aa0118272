"""The learned outline of a moving object."""
