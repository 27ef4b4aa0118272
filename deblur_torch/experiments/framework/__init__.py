"""What experiments are written with: a ``Run``, the loop over samples, and the training loop."""

from deblur_torch.experiments.framework.cost import timed
from deblur_torch.experiments.framework.evaluation import Outcome, evaluate
from deblur_torch.experiments.framework.fitting import Schedule, fit
from deblur_torch.experiments.framework.keeping import Keep
from deblur_torch.experiments.framework.run import Run
from deblur_torch.experiments.framework.scoring import Scorer
from deblur_torch.experiments.framework.summaries import Metrics, Row, column, means, means_by

__all__ = [
    "Keep",
    "Metrics",
    "Outcome",
    "Row",
    "Run",
    "Schedule",
    "Scorer",
    "column",
    "evaluate",
    "fit",
    "means",
    "means_by",
    "timed",
]
