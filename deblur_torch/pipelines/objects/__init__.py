"""Candidates for rigid objects: a kernel and an outline each, unmixed from the background."""
