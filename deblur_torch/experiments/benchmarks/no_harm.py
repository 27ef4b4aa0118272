"""Sharp photos have to come back as they were."""

from collections.abc import Callable

from deblur_torch.experiments.datasets import Batch, Dataset
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.pipelines.result import Restoration

_UNHARMED_DB = 45


def run_no_harm(
    run: Run, data: Dataset, pipeline: Callable[..., Restoration], scorer: Scorer = NO_METRICS
) -> Metrics:
    """How many sharp photos come back at 45 dB or more against themselves."""

    def process(batch: Batch) -> Outcome:
        result, timing = timed(run, lambda batch: pipeline(batch["sharp"]), batch)
        return Outcome(
            {"psnr": psnr(result.image, batch["sharp"]), "scene": result.scenes},
            {"input": batch["sharp"], "map": result.blur_map, "restoration": result.image},
            timing,
        )

    rows = evaluate(run, data, process, scorer=scorer)
    figures = column(rows, "psnr")
    return {
        "unharmed": int((figures >= _UNHARMED_DB).sum()),
        "photos": len(figures),
        "worst_psnr": figures.min().item(),
    } | means(rows, *scorer.keys)
