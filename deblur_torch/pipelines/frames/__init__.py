"""Clips and bursts: the shots of a sequence, and each frame restored with the help of the others."""
