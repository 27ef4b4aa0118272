"""Separating a moving foreground from a still background."""
