"""Experiments.

``benchmarks`` and ``training`` hold them, ``datasets`` feeds them, and ``framework`` has their loops.
``launch`` starts them from the command line, and ``report`` compares their runs. ``viewer`` makes
the web page of a report.
"""
