"""``deblur-torch report``."""

import argparse
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from deblur_torch.experiments.names import describe


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "deblur-torch report",
        description="Compare runs: a web page, tables in Markdown, CSV and LaTeX, and a picture with crops.",
    )
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER", help="a run, a sweep, or any folder above runs")
    add("-o", "--output", type=Path, metavar="FOLDER", help="default: a new folder in outputs/reports")
    add("--metrics", nargs="+", default=(), metavar="NAME", help="the table's metrics (default: all)")
    add("--per-image", metavar="NAME", help="the value in the table of images (default: the objective)")
    add(
        "--images",
        nargs="+",
        default=(),
        metavar="NAME",
        help="the images to show (default: 3 in the picture, 24 on the page)",
    )
    add("--crop", type=int, default=53, metavar="PIXELS", help="the side of a zoomed crop (default: 53)")
    add("--force", action="store_true", help="overwrite an earlier report")
    return parser


def _report(options: argparse.Namespace) -> None:
    from deblur_torch.experiments.report.writing import collect_runs, report_files
    from deblur_torch.io import write_atomically

    if options.crop < 1:
        raise ValueError(f"--crop must be at least 1, got {options.crop}")
    output = options.output or Path("outputs", "reports", f"{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    runs = collect_runs(options.folders)
    files = report_files(runs, options.metrics, options.per_image, options.images, options.crop)
    for name in files:
        if (output / name).exists() and not options.force:
            raise FileExistsError(f"{output / name}: exists; pass --force to overwrite it")
    for name, content in files.items():
        write_atomically(output / name, content, overwrite=options.force)
    print(files["table.md"], f"Wrote {', '.join(files)} in {output}", sep="\n")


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
