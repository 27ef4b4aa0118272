"""The interpolations that the configs use."""

import os

from omegaconf import DictConfig, OmegaConf

from deblur_torch.experiments.names import label, safe_name


def _job_name(*, _root_: DictConfig) -> str:
    """A sweep's job by its number and what differs: the overrides whose keys are not excluded as fixed."""
    hydra = _root_.hydra
    fixed = hydra.job.config.override_dirname.exclude_keys
    overrides = map(str, OmegaConf.to_container(hydra.overrides.task) or ())
    name = label([override for override in overrides if override.lstrip("+~").partition("=")[0] not in fixed])
    return safe_name(f"{hydra.job.num:02}_{name}".rstrip("_"))


def count_gpus() -> int:
    import torch

    return torch.cuda.device_count()


def _workers() -> int:
    """One for each GPU, or else for each core that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return count_gpus() or cores or 1


def register_resolvers() -> None:
    OmegaConf.register_new_resolver("deblur.job_name", _job_name, replace=True)
    OmegaConf.register_new_resolver("deblur.workers", _workers, replace=True)
    OmegaConf.register_new_resolver("deblur.gpus", count_gpus, replace=True)
