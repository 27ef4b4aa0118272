"""``deblur-torch run``."""

import logging
import os
import shlex
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from hydra.errors import MissingConfigException

from deblur_torch.experiments.launch.application import allow_imports, run_hydra
from deblur_torch.experiments.launch.paths import quoted
from deblur_torch.experiments.launch.planning import Plan, explain_missing, make_plan, options
from deblur_torch.experiments.launch.request import Request, key_of
from deblur_torch.experiments.launch.resolvers import register_resolvers
from deblur_torch.experiments.names import describe

_VISIBLE_GPUS = "CUDA_VISIBLE_DEVICES"
_USAGE = """\
usage: deblur-torch run experiment=NAME [key=value ...] [--config-dir FOLDER]
       deblur-torch run -m experiment=NAME key=a,b,c    one job for each value
       deblur-torch run sweep=NAME                      a ready sweep
       deblur-torch run resume=FOLDER                   go on with a run or a sweep
       deblur-torch run merge=FOLDER                    join the shards in a folder

Add --cfg job to see an experiment's keys without running it; --hydra-help lists Hydra's flags.
Runs land in outputs/, or in hydra.run.dir (hydra.sweep.dir with -m).
See them with: tensorboard --logdir outputs"""


def _help(config_dir: Path | None) -> str:
    lines = [_USAGE]
    for group in ("experiment", "sweep"):
        lines.append(f"\n{group}=")
        for name, path in options(group, config_dir).items():
            comments = [line[2:] for line in path.read_text("utf-8").splitlines() if line.startswith("# ")]
            lines.append(f"  {name:23} {next((line for line in comments if '@package' not in line), '')}")
    return "\n".join(lines)


@contextmanager
def _own_process_state() -> Iterator[None]:
    """Have Hydra raise its errors rather than print them, and take its log handlers down afterwards."""
    root, full_error = logging.getLogger(), os.environ.get("HYDRA_FULL_ERROR")
    handlers, level = root.handlers[:], root.level
    root.handlers = []
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        for handler in root.handlers:
            handler.close()
        root.handlers, root.level = handlers, level
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]
        else:
            os.environ["HYDRA_FULL_ERROR"] = full_error


def _with_plugin_defaults(request: Request, plan: Plan) -> Request:
    """Add this package's settings for the chosen sweeper and launcher. A defaults list cannot see those."""
    choices = plan.config.hydra.runtime.choices
    added = [
        f"{plugin}_defaults={choices[plugin]}"
        for plugin in ("hydra/sweeper", "hydra/launcher")
        if choices[plugin] in options(f"{plugin}_defaults", request.config_dir)
    ]
    return replace(request, overrides=[*added, *request.overrides])


def _for_submitit(request: Request, plan: Plan) -> Request:
    """Let submitit's jobs tell a requeue from a new command, and keep local ones on the user's GPUs."""
    from deblur_torch.experiments.framework.scheduling import LAUNCH

    launcher = str(plan.config.hydra.launcher._target_)
    if "submitit" not in launcher:
        return request
    variables = {LAUNCH: uuid.uuid4().hex}
    given = {*plan.config.hydra.job.env_set, *map(key_of, request.overrides)}
    is_chosen = given & {_VISIBLE_GPUS, "hydra.launcher.gpus_per_node"}
    if launcher.endswith("LocalLauncher") and _VISIBLE_GPUS in os.environ and not is_chosen:
        variables[_VISIBLE_GPUS] = os.environ[_VISIBLE_GPUS]  # submitit would count from 0
    added = [f"++hydra.job.env_set.{name}={quoted(value)}" for name, value in variables.items()]
    return replace(request, overrides=[*request.overrides, *added])


def _pinned(request: Request, plan: Plan, folder: Path) -> Request:
    """The request with its folder fixed, and for a sweep with what its jobs are named by."""
    if not plan.is_sweep:
        added = [f"hydra.run.dir={quoted(folder)}"]
    else:
        fixed = ",".join(map(quoted, plan.fixed_keys))
        added = [
            f"hydra.sweep.dir={quoted(folder)}",
            f"hydra.job.config.override_dirname.exclude_keys=[{fixed}]",
        ]
        if plan.config.shards != 1 and "shard" not in map(key_of, request.overrides):
            added.append(f"shard=range({plan.config.shards})")
    kept = [override for override in request.overrides if key_of(override) not in map(key_of, added)]
    return replace(request, overrides=[*kept, *added], multirun=plan.is_sweep)


def _assist(request: Request, plan: Plan) -> int:
    """Be a further process of a training: quietly, and in a scratch folder that is kept only on failure."""
    from deblur_torch.experiments.framework.folders import StoredRun
    from deblur_torch.experiments.launch.results import exit_status

    folder = Path(tempfile.mkdtemp(prefix="deblur-torch-process-"))
    quiet = replace(request, overrides=[*request.overrides, "hydra.job_logging.handlers.console.level=ERROR"])
    run_hydra(_pinned(quiet, plan, folder).arguments)
    if StoredRun.read(folder).record["status"] == "failed":
        return exit_status([folder])
    shutil.rmtree(folder, ignore_errors=True)
    return 0


def _run(request: Request, typed: Sequence[str]) -> int:
    """``typed`` are the overrides of this command, without those of a run that it resumes."""
    plan = make_plan(request)
    if request.hydra_flags:
        run_hydra(_with_plugin_defaults(request, plan).arguments)
        return 0

    from deblur_torch.experiments.framework.processes import Processes
    from deblur_torch.experiments.launch import results
    from deblur_torch.experiments.launch.unread import check_keys_are_read

    allow_imports(request.config_dir)
    check_keys_are_read(plan.config, typed)
    processes = Processes.of(cast(Any, plan.config))
    if processes.count > 1 and plan.is_sweep:
        raise ValueError("torchrun starts one training, not a sweep; leave out -m")
    if processes.rank > 0:
        return _assist(request, plan)
    if processes.count < int(os.environ.get("LOCAL_WORLD_SIZE", 1)):
        print("warning: this experiment is not distributed, so each process runs all of it", file=sys.stderr)
    folder = Path(str(plan.config.hydra.sweep.dir if plan.is_sweep else plan.config.hydra.run.dir))
    if plan.is_sweep:
        results.note_sweep(folder, request)
        request = _for_submitit(request, plan)
    try:
        run_hydra(_pinned(_with_plugin_defaults(request, plan), plan, folder).arguments)
    except KeyboardInterrupt:
        print(f"\nInterrupted. To go on: deblur-torch run resume={shlex.quote(str(folder))}", file=sys.stderr)
        return 130
    return results.finish_sweep(folder) if plan.is_sweep else results.exit_status([folder])


def _dispatch(argv: Sequence[str]) -> int:
    request = Request.parse(argv)
    if request.help or not argv:
        print(_help(request.config_dir))
        return 0 if request.help else 2
    if "--hydra-help" in request.hydra_flags:
        run_hydra(["--hydra-help"])
        return 0
    if request.merge is None and request.resume is None:
        return _run(request, request.overrides)

    from deblur_torch.experiments.launch import results

    if request.merge is not None:
        return results.merge(request.merge)
    return _run(results.resumed(request), request.overrides)


def main(argv: Sequence[str]) -> int:
    """Run ``deblur-torch run``.

    Args:
        argv: the overrides and flags after ``run``, such as ``["experiment=demo"]``.

    Returns:
        The exit status, 0 if every job and every sample succeeded.
    """
    register_resolvers()
    wants_traceback = os.environ.get("HYDRA_FULL_ERROR") == "1"
    try:
        with _own_process_state():
            return _dispatch(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if wants_traceback:
            raise
        message = explain_missing(error) if isinstance(error, MissingConfigException) else describe(error)
        print(f"error: {message}", file=sys.stderr)
        return 1
