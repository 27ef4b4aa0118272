"""``deblur-torch report``."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from pathlib import Path

from deblur_torch.experiments.names import describe


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "deblur-torch report",
        description="Compare runs: a table and figures for a paper, statistics, and a web page.",
    )
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER", help="a run, a sweep, or any folder above runs")
    add("-o", "--output", type=Path, metavar="FOLDER", help="default: a new folder in outputs/reports")
    costs = ("seconds", "parameters", "macs", "peak_memory")
    add(
        "--metrics", nargs="+", default=(), metavar="NAME", help=f"the tables' metrics, or {', '.join(costs)}"
    )
    add("--baseline", metavar="METHOD", help="test each method against this one, image by image")
    add(
        "--names", nargs="+", default=(), metavar="OLD=NEW", help="rename methods and sets, and order methods"
    )
    add("--cost", choices=costs, default="seconds", help="the x axis of the plot (default: seconds)")
    add("--per-image", metavar="NAME", help="the value in the table of images (default: the objective)")
    add(
        "--images",
        nargs="+",
        default=(),
        metavar="NAME",
        help="the images to show (default: 3 in the picture, 24 on the page)",
    )
    add("--crop", type=int, default=53, metavar="PIXELS", help="the side of a zoomed crop (default: 53)")
    add(
        "--crop-at",
        nargs="+",
        action="extend",
        default=[],
        metavar="[IMAGE:]X,Y",
        help="the top left corners of the crops (default: where the methods differ most)",
    )
    add("--force", action="store_true", help="overwrite an earlier report")
    return parser


def _report(options: argparse.Namespace) -> None:
    from deblur_torch.experiments.report.writing import Choices, collect_runs, report_files
    from deblur_torch.io import write_atomically

    if options.crop < 1:
        raise ValueError(f"--crop must be at least 1, got {options.crop}")
    output = options.output or Path("outputs", "reports", f"{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    runs = collect_runs(options.folders)
    files = report_files(
        runs, Choices(**{each.name: getattr(options, each.name) for each in fields(Choices)})
    )
    for name in files:
        if (output / name).exists() and not options.force:
            raise FileExistsError(f"{output / name}: exists; pass --force to overwrite it")
    for name, content in files.items():
        write_atomically(output / name, content, overwrite=options.force)
    shown = files["statistics.md" if options.baseline else "table.md"]
    print(shown, f"Wrote {', '.join(files)} in {output}", sep="\n")


def main(argv: Sequence[str]) -> int:
    """Run ``deblur-torch report``.

    Args:
        argv: the arguments after the command's name.

    Returns:
        The exit status: 0 if the report was written.
    """
    try:
        _report(_parser().parse_args(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    except (OSError, ValueError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        return 1
    return 0
