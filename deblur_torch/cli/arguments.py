"""The commands and their arguments. Each command names its handler, which is imported only to run."""

import argparse
import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from deblur_torch import __version__


class Delegated(NamedTuple):
    """A command that parses its own arguments."""

    handler: str
    summary: str


DELEGATED = {
    "run": Delegated("deblur_torch.experiments.launch:main", "run an experiment or a sweep: experiment=demo"),
    "report": Delegated(
        "deblur_torch.experiments.report:main", "compare finished runs in tables, a picture and a web page"
    ),
}


class _ListMethods(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from deblur_torch.cli.methods import catalogue

        print(catalogue(self.const))
        parser.exit()


def _parameter(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not (key and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key.replace("-", "_"), value


def _is_positive(text: str) -> bool:
    try:
        return 0 < float(text) < math.inf
    except ValueError:
        return False


def _radius(text: str) -> float | str:
    if text == "auto":
        return text
    if _is_positive(text):
        return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a radius in pixels; put the photos before --defocus")


def _gamma(text: str) -> float:
    if not _is_positive(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return float(text)


def _strength(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (number := float(text)) <= 1:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1, such as 0.7")


def _score(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5")


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="images, stacks or videos, or folders of them"
    )
    parser.add_argument("-r", "--recursive", action="store_true", help="also take the files in subfolders")


def _add_output(parser: argparse.ArgumentParser) -> None:
    # Kept as text: a trailing slash marks a folder.
    parser.add_argument("-o", "--output", required=True, help="the file to write, or a folder")
    parser.add_argument(
        "--format",
        choices=["png", "jpg", "tif", "webp", "bmp", "fits"],
        help="the format of the files in an output folder (default: each input's own)",
    )
    parser.add_argument(
        "--float",
        dest="as_float",
        action="store_true",
        help="write floats in the input's counts, which are never clipped",
    )


def _add_mask(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mask", type=Path, metavar="FILE", help="where the blur is: white on black, even rough"
    )


def _add_csv(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write the table here; - prints it as CSV"
    )


def _add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--above", type=_score, metavar="SCORE", help="list only the photos that are blurrier"
    )
    parser.add_argument("--below", type=_score, metavar="SCORE", help="list only the photos that are sharper")
    parser.add_argument("--sharpest", action="store_true", help="list only the sharpest photo of each burst")
    parser.add_argument("--print0", action="store_true", help="print the paths alone, as xargs -0 takes them")


def _add_method(parser: argparse.ArgumentParser, command: str) -> None:
    if command != "filter":
        parser.add_argument(
            "--method", default="default", metavar="NAME", help="one of those that --list shows"
        )
    parser.add_argument(
        "-p",
        "--set",
        dest="parameters",
        action="append",
        default=[],
        type=_parameter,
        metavar="KEY=VALUE",
        help="a parameter of the method; may be repeated",
    )
    parser.add_argument(
        "--list", action=_ListMethods, nargs=0, const=command, help="show the methods and their parameters"
    )


def _add_kernel_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kernel-plane", type=int, metavar="N", help="which plane of a stack is the kernel, from 1"
    )
    parser.add_argument(
        "--kernel-as-is",
        action="store_true",
        help="do not remove a kernel's pedestal, invert dark on white, or move its origin from the corner",
    )
    parser.add_argument(
        "--centre-kernel",
        "--center-kernel",
        action="store_true",
        help="move the kernel's centroid to its centre, so that the result is not shifted",
    )


def _add_restore_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mode",
        choices=["auto", "object", "camera", "scene", "focus"],
        default="auto",
        help="object: something moved in a still scene; camera: the whole frame has one blur; scene: undo "
        "all motion, a pan's streaks too; auto (default) does the same, but leaves a plain panning shot; "
        "focus: also undo depth of field",
    )
    _add_mask(parser)
    parser.add_argument(
        "--protect", type=Path, metavar="FILE", help="pixels that must not change: white on black"
    )
    parser.add_argument(
        "--strength",
        type=_strength,
        default=1.0,
        metavar="S",
        help="from 0, which changes nothing, to 1 (default); less adds less noise and ringing",
    )
    parser.add_argument(
        "--burst",
        action="store_true",
        help="the inputs are photos of one view: make one photo of them, in the geometry of the sharpest",
    )
    blur = parser.add_mutually_exclusive_group()
    blur.add_argument(
        "--kernel", type=Path, metavar="FILE", help="the blur, if known: image, FITS, .npy, .mat or text"
    )
    blur.add_argument(
        "--defocus",
        nargs="?",
        const="auto",
        type=_radius,
        metavar="RADIUS",
        help="the photo is out of focus: undo a disk of this radius in pixels (default: estimate it)",
    )
    blur.add_argument(
        "--model",
        metavar="FILE",
        help="restore with a training's folder, a published checkpoint, or hf://OWNER/REPOSITORY/FILE",
    )
    _add_kernel_options(parser)
    parser.add_argument(
        "--preset",
        choices=["default", "fast"],
        default="default",
        help="fast: undo only the estimated blur field, on a smaller copy",
    )
    parser.add_argument(
        "-j",
        "--jobs",
        type=int,
        metavar="N",
        help="how many files to restore at once (default: one a core, up to 4; on CUDA 2; on MPS only 1)",
    )
    parser.add_argument(
        "--valid",
        type=Path,
        metavar="FILE",
        help="the pixels that show the scene, white on black, or 'all' (default: all but borders, lettering "
        "and transparent pixels)",
    )
    parser.add_argument(
        "--gamma",
        type=_gamma,
        metavar="G",
        help="undo the blur on the values to this power; 1 is linear light, and the default for floats",
    )
    parser.add_argument(
        "--method", default="default", metavar="NAME", help="default, thesis, or a deconvolver such as wiener"
    )
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FOLDER",
        help="write index.html, with a before/after slider, and the maps, mask and kernels as files",
    )


def _add_common(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device", default="auto", help="cpu, cuda, cuda:N or mps (default: a GPU if there is one)"
    )
    parser.add_argument(
        "-f",
        "--force",
        action="store_true",
        help="replace existing outputs, but never an input or a photo under an input folder",
    )
    parser.add_argument("--debug", action="store_true", help="show the traceback of each failure")


def _side(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of pixels; write --size HEIGHT WIDTH")
    return int(text)


def _onnx_file(text: str) -> Path:
    if Path(text).suffix.lower() != ".onnx":
        raise argparse.ArgumentTypeError(
            f"{text!r} does not end in .onnx; a model to read goes after --model"
        )
    return Path(text)


def _add_export(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command="export", handler="deblur_torch.cli.export:export_model")
    parser.add_argument("output", type=_onnx_file, metavar="FILE.onnx", help="the file to write")
    parser.add_argument(
        "--size",
        type=_side,
        nargs=2,
        required=True,
        metavar=("HEIGHT", "WIDTH"),
        help="of the photos that the file takes, in pixels",
    )
    parser.add_argument("--grey", action="store_true", help="take one channel in place of three")
    parser.add_argument(
        "--model", metavar="RUN", help="a training's folder or a checkpoint (default: the shipped model)"
    )
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing file")
    parser.add_argument("--debug", action="store_true", help="show the traceback of a failure")


def _build() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    top = argparse.ArgumentParser(
        prog="deblur-torch",
        description="Find the blur in a photo and undo it.",
        epilog="Start with: deblur-torch restore photo.jpg -o sharp.png",
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        parser.set_defaults(command=name, handler=f"deblur_torch.cli.{handler}")
        if name == "filter":
            parser.add_argument("method", metavar="NAME", help="one of the filters that --list shows")
        _add_inputs(parser)
        return parser

    restore = add("restore", "restore:restore_files", "undo motion blur, camera shake or defocus")
    _add_output(restore)
    _add_restore_options(restore)
    score = add("score", "measure:score_files", "rank photos by blur, the blurriest first")
    _add_selection(score)
    motion = add("motion", "measure:motion_of_files", "measure the length and angle of motion blur")
    _add_mask(motion)
    for parser in (score, motion):
        _add_csv(parser)
    for name, summary in {
        "remove-impulses": "remove impulse noise, such as salt and pepper",
        "sharpen": "sharpen mildly soft photos",
        "filter": "apply a named filter",
    }.items():
        _add_output(add(name, "apply:apply_to_files", summary))
    for name, parser in commands.choices.items():
        if parser is not restore:
            _add_method(parser, name)
        _add_common(parser)
    _add_export(
        commands.add_parser("export", help="write a model as an ONNX file", description="Write an ONNX file.")
    )
    for name, delegated in DELEGATED.items():
        commands.add_parser(name, help=delegated.summary)
    return top, commands.choices


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options of a command. Exits after help, and on bad usage."""
    top, commands = _build()
    if not argv:
        top.print_help(sys.stderr)
        top.exit(2)
    # Flags may stand between the files. argparse allows that only without its own dispatch and "--".
    if argv[0] in commands and "--" not in argv:
        return commands[argv[0]].parse_intermixed_args(argv[1:])
    return top.parse_args(argv)
