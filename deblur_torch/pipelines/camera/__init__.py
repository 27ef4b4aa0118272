"""Candidates with one kernel for the whole frame, and the pipeline that offers only those."""
