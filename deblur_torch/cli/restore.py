"""``restore``: blurred photos in, restored photos and a summary of each out."""

import threading
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import torch
from torch import Tensor

from deblur_torch import deconvolution, estimation, pipelines
from deblur_torch.cli.failures import Failures
from deblur_torch.cli.findings import Report, describe, plan_reports
from deblur_torch.cli.inputs import find_inputs
from deblur_torch.cli.methods import choose
from deblur_torch.cli.outputs import Output, OutputGuard, plan_outputs
from deblur_torch.cli.page import PhotoPage
from deblur_torch.cli.photos import already_done, check_mask_fits, levels_for, process_file, takes_floats
from deblur_torch.cli.progress import each_file, say, solver_bar
from deblur_torch.cli.workers import prepare_jobs, started
from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.io import Photo, read_mask, read_photo
from deblur_torch.io.kernels import read_kernel_with_notes
from deblur_torch.model import Deblurrer
from deblur_torch.ops.devices import choose_device
from deblur_torch.ops.levels import Levels, looks_measured
from deblur_torch.pipelines import Restoration
from deblur_torch.pipelines.controls import steered
from deblur_torch.pipelines.default import Method
from deblur_torch.weights.trained import load_model, weights_file

_ALL = Path("all")


def _check_kernel_fits(name: str, height: float, width: float, image: Tensor) -> None:
    rows, columns = image.shape[-2:]
    if height > rows or width > columns:
        raise ValueError(f"{name} ({width:.0f}x{height:.0f}) is larger than the image ({columns}x{rows})")


def _check_options(options: Namespace) -> None:
    if options.kernel is None and (
        options.kernel_plane is not None or options.kernel_as_is or options.centre_kernel
    ):
        raise ValueError("--kernel-plane, --kernel-as-is and --centre-kernel need --kernel FILE")
    if options.jobs is not None and options.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, got {options.jobs}")
    if options.preset == "fast" and (options.kernel or options.defocus or options.method != "default"):
        raise ValueError("--preset fast takes no --kernel, --defocus or --method")


def _check_network_options(options: Namespace) -> None:
    if options.preset == "fast":
        raise ValueError("--preset fast takes no --model but a fine-tuned copy of the shipped one")
    if options.mode != "auto" or options.method != "default" or options.gamma:
        raise ValueError("--model takes no --mode, --method or --gamma: the network decides all of that")


def _is_clipped(photo: Photo, restored: Tensor) -> bool:
    """Whether measured counts were sharpened past what their integers hold."""
    return photo.metadata.bit_depth < 32 and bool(restored.amax() > 1.01)


class _Restorer:
    """Holds what all the files of one command share."""

    def __init__(self, options: Namespace) -> None:
        _check_options(options)
        self.options, self.stop = options, threading.Event()
        # Defocus has no moving outline, and the detector, which looks for motion, cannot place it.
        self.mode = "camera" if options.defocus and options.mode == "auto" else options.mode
        self.method: Method = choose(options.method, deconvolution.METHODS, "method")
        self.device = choose_device(options.device)
        self.mask = None if options.mask is None else read_mask(options.mask).bool().to(self.device)
        self.valid = None if options.valid in (None, _ALL) else read_mask(options.valid).to(self.device)
        self.protect = None if options.protect is None else read_mask(options.protect).to(self.device)
        self.kernel: Tensor | None = None
        self.kernel_notes: list[str] = []
        if options.kernel is not None:
            kernel, self.kernel_notes = read_kernel_with_notes(
                options.kernel,
                plane=options.kernel_plane,
                centre=options.centre_kernel,
                as_is=options.kernel_as_is,
            )
            self.kernel = kernel.to(self.device)
        self.model: Deblurrer | None = None
        if options.model:
            network = load_model(options.model)
            if isinstance(network, Deblurrer):
                self.model = network.to(self.device)
            else:
                _check_network_options(options)
                self.method = partial(pipelines.restore_network, network=network)

    def _kernel_for(self, photo: Photo) -> tuple[Tensor | None, list[str]]:
        radius, image = self.options.defocus, photo.image
        if self.kernel is not None:
            _check_kernel_fits(
                f"the kernel {self.options.kernel}", self.kernel.size(-2), self.kernel.size(-1), image
            )
            notes = list(self.kernel_notes)
            if self.kernel.shape[1] == 3:
                use = (
                    "each acts on its own channel"
                    if image.shape[1] == 3
                    else "they were averaged for a grey image"
                )
                notes.append(f"the kernel's red, green and blue differ: {use}")
            return self.kernel, [f"  note: {note}" for note in notes]
        if radius is None:
            return None, []
        if radius == "auto":
            seen = levels.image if (levels := levels_for(photo, image)) else image
            radius = float(estimation.estimate_defocus(seen, mask=self.mask))
        _check_kernel_fits("the defocus disk", 2 * radius + 1, 2 * radius + 1, image)
        return disk_kernel(torch.tensor(radius)).to(image), [f"  defocus: a disk of radius {radius:.1f} px"]

    def _restore_picture(self, photo: Photo, name: str) -> tuple[Restoration, list[str]]:
        """The result at full strength, and lines about the one at the strength that was asked for."""
        for option in ("mask", "valid", "protect"):
            if (mask := getattr(self, option)) is not None:
                check_mask_fits(mask, getattr(self.options, option), photo.image)
        valid = torch.ones_like(photo.image[:, :1]) if self.options.valid == _ALL else self.valid
        with solver_bar(name) as callback:
            kernel, lines = self._kernel_for(photo)
            result = pipelines.restore_photo(
                photo,
                mode=self.mode,
                mask=self.mask,
                kernel=kernel,
                method=self.method,
                model=self.model,
                preset=self.options.preset,
                gamma=self.options.gamma,
                valid=valid,
                protect=self.protect,
                callback=callback,
            )
        model = self.model is None and self.options.model
        weaker = steered(photo.image, result, self.options.strength)
        return result, lines + ([f"  restored by the network {model}"] if model else describe(weaker))

    def _shared(self, line: str) -> str:
        """A line for a report, in which the kernel and the network are named without their folders."""
        for path in filter(None, (self.options.kernel, self.options.model)):
            line = line if str(path).startswith("hf://") else line.replace(str(path), Path(path).name)
        return line

    @torch.no_grad()
    def restore(self, output: Output, report: Report | None, page: PhotoPage | None) -> Callable[[], None]:
        """Restore every picture of a file. Returns what prints its summary and reports on the first."""
        source, is_written = output.origin.source, output.is_done()
        is_reported = not (report and page) or (report.is_done() and page.had(report))
        if is_written and is_reported:
            return partial(say, already_done(output))
        if report and not report.is_done():
            report.check()
        first: list[tuple[Tensor, Restoration, list[str]]] = []
        counts: Counter[str] = Counter()

        def restore_picture(photo: Photo) -> Tensor:
            if self.stop.is_set():
                raise KeyboardInterrupt
            photo = replace(photo, image=photo.image.to(self.device))
            result, lines = self._restore_picture(photo, source.name)
            if not first:
                first.append((photo.image, result, lines))
            result = steered(photo.image, result, self.options.strength)
            is_changed = not torch.equal(result.image, photo.image)
            counts.update(pictures=1, changed=is_changed, clipped=_is_clipped(photo, result.image))
            return result.image

        if is_written:  # Only its report is missing.
            photo = read_photo(source)
            restore_picture(photo.as_float() if takes_floats(output, self.options.as_float) else photo)
            lines = [already_done(output)]
        else:
            lines = process_file(output, self.options.as_float, restore_picture)
        image, result, account = first[0]
        if counts["clipped"]:
            lines.append(
                "  note: peaks beyond the integers' range were clipped; --float keeps them, in a TIFF"
            )
        if counts["pictures"] > 1:
            lines.append(f"  restored {counts['changed']} of {counts['pictures']} pictures; the first:")
        lines += account
        if not (report and page):
            return partial(say, "\n".join(lines))

        def announce() -> None:
            say("\n".join(lines))
            (before, after), strength = _for_display(image, result), self.options.strength
            if not report.is_done():
                report.write(before, steered(before, after, strength))
            notes = [" -> ".join(report.names), *map(self._shared, lines[1:])]
            page.add(report, before, after, notes, strength)

        return announce


def _for_display(image: Tensor, result: Restoration) -> tuple[Tensor, Restoration]:
    """Measured data stretched, so that a report's picture shows them."""
    if not looks_measured(image):
        return image, replace(result, image=result.image.clamp(0, 1))
    levels = Levels.of(image)
    return levels.image, replace(result, image=((result.image - levels.black) / levels.span).clamp(0, 1))


def _size_of(path: Path) -> int:
    """In bytes. A file that cannot be read is reported when its turn comes."""
    try:
        return path.stat().st_size
    except OSError:
        return 0


def restore_files(options: Namespace, failures: Failures) -> None:
    restorer = _Restorer(options)
    sources = find_inputs(options, failures)
    files = [
        options.mask,
        options.valid,
        options.protect,
        options.kernel,
        weights_file(options.model) if options.model else None,
    ]
    guard = OutputGuard([*options.inputs, *sources, *files], options.force)
    outputs = plan_outputs(options, sources, guard)
    reports = plan_reports(options, sources, outputs) if options.report else []
    page = options.report and PhotoPage(options.report, [report.key for report in reports], guard)
    tasks = [
        partial(restorer.restore, output, report, page) for output, report in zip_longest(outputs, reports)
    ]
    jobs = prepare_jobs(restorer.device, options.jobs)
    try:
        with started(tasks, jobs, restorer.stop, [_size_of(source) for source in sources]) as results:
            for source, result in zip(each_file(list(sources)), results, strict=True):
                with failures.recording(source):
                    announce = result()
                    announce()
    finally:
        # Also after an interruption, so that repeating the command can continue it.
        if page and (path := page.write()):
            say(f"report: {path}")
