"""The recipes of the blur field's estimator and solver."""
