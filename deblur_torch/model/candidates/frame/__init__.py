"""The candidates that undo one blur over the whole frame."""
