"""The candidate that undoes a different path at each pixel."""
