"""``deblur-torch report``: tables, a picture and a web page that compare runs."""

from deblur_torch.experiments.report.command import main

__all__ = ["main"]
