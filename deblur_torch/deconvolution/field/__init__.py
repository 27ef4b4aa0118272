"""The learned solver for a blur field."""
