"""TIFF files: single pictures, stacks, and the descriptions of their axes."""
