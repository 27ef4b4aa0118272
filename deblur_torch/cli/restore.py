"""``restore``: blurred photos in, restored photos and a summary of each out."""

import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import torch
from torch import Tensor

from deblur_torch import deconvolution, estimation, pipelines
from deblur_torch.cli.account import Account
from deblur_torch.cli.clips import is_clip, restore_clip
from deblur_torch.cli.failures import Failures
from deblur_torch.cli.findings import Report, describe, plan_reports
from deblur_torch.cli.inputs import find_inputs
from deblur_torch.cli.merging import Burst
from deblur_torch.cli.methods import choose
from deblur_torch.cli.outputs import Output, OutputGuard, plan_outputs
from deblur_torch.cli.page import PhotoPage
from deblur_torch.cli.photos import already_done, check_mask_fits, levels_for, process_file, takes_floats
from deblur_torch.cli.progress import each_file, say, solver_bar
from deblur_torch.cli.workers import prepare_jobs, started
from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.io import Photo, read_frames, read_mask, read_photo
from deblur_torch.io.kernels import read_kernel_with_notes
from deblur_torch.model import Deblurrer
from deblur_torch.ops import Callback
from deblur_torch.ops.devices import choose_device
from deblur_torch.ops.levels import Levels, looks_measured
from deblur_torch.pipelines import Restoration
from deblur_torch.pipelines.automatic import Mode
from deblur_torch.pipelines.controls import protected_pixels, steered
from deblur_torch.pipelines.default import Method
from deblur_torch.pipelines.frames.default import Picture
from deblur_torch.pipelines.frames.helping import Settings
from deblur_torch.pipelines.models import model_for
from deblur_torch.validity.default import valid_pixels_of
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
    is_named = options.method != "default" or options.preset == "fast"
    if options.burst and (is_named or options.kernel or options.defocus or options.mask or options.as_float):
        raise ValueError("--burst takes no --kernel, --defocus, --mask, --method, --preset or --float")


def _check_network_options(options: Namespace) -> None:
    if options.burst:
        raise ValueError("--burst takes no --model but a fine-tuned copy of the shipped one")
    if options.preset == "fast":
        raise ValueError("--preset fast takes no --model but a fine-tuned copy of the shipped one")
    if options.mode != "auto" or options.method != "default" or options.gamma:
        raise ValueError("--model takes no --mode, --method or --gamma: the network decides all of that")


class _Restorer:
    """Holds what all the files of one command share."""

    def __init__(self, options: Namespace) -> None:
        _check_options(options)
        self.options, self.stop = options, threading.Event()
        # Defocus has no moving outline, and the detector, which looks for motion, cannot place it.
        self.mode: Mode = "camera" if options.defocus and options.mode == "auto" else options.mode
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
        self.burst: Burst | None = None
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

    def _valid_for(self, photo: Photo) -> Tensor | None:
        """Also refuses a photo that a given mask does not fit."""
        for option in ("mask", "valid", "protect"):
            if (mask := getattr(self, option)) is not None:
                check_mask_fits(mask, getattr(self.options, option), photo.image)
        return torch.ones_like(photo.image[:, :1]) if self.options.valid == _ALL else self.valid

    def _alone(self, photo: Photo, callback: Callback | None) -> tuple[Restoration, list[str]]:
        valid, (kernel, lines) = self._valid_for(photo), self._kernel_for(photo)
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
            callback=callback,
        )
        return result, lines

    def _on_device(self, photo: Photo) -> Photo:
        if self.stop.is_set():
            raise KeyboardInterrupt
        return replace(photo, image=photo.image.to(self.device))

    def _picture(self, photo: Photo) -> Picture:
        photo = self._on_device(photo)
        valid = self._valid_for(photo)
        is_cut_out = valid is None and photo.alpha is not None
        return photo.image, valid_pixels_of(photo.image, photo.alpha) if is_cut_out else valid

    def _settings(self, photo: Photo, callback: Callback | None) -> Settings:
        options, model = self.options, model_for(photo.image, self.model)
        named = {
            "method": str(self.method),
            "preset": options.preset,
            "callback": callback,
            "mask": self.mask,
        }
        return Settings(model, self.mode, gamma=options.gamma, **named)

    def _runs_the_model(self, photo: Photo) -> bool:
        """Whether the blur is to be found by the model, in a picture that is not taken for measured data."""
        is_blind = self.kernel is None and self.options.defocus is None
        is_counted = photo.metadata.bit_depth > 8 and self.method == "richardson_lucy"
        is_own = isinstance(self.method, str) and self.method != "thesis"
        return is_blind and is_own and photo.metadata.bit_depth < 32 and not is_counted

    def _restore_pictures(self, output: Output, account: Account) -> list[str]:
        """Write the output, unless only its report is missing. Returns the lines that say so."""
        source, options = output.origin.source, self.options
        clip: Iterator[tuple[Restoration, int]] | None = None

        def restore_picture(photo: Photo) -> Tensor:
            nonlocal clip
            photo, shot, lines = self._on_device(photo), None, list[str]()
            if self.burst:
                result, lines = self.burst.restore(photo, self._picture, self._settings(photo, callback))
            elif self._runs_the_model(photo) and (clip or is_clip(source, photo)):
                if not clip:
                    results = restore_clip(source, self._picture, self._settings(photo, callback))
                    clip = stack.enter_context(closing(results))
                result, shot = next(clip)
            else:
                result, lines = self._alone(photo, callback)
            result = steered(photo.image, result, 1, protected_pixels(photo.image, self.protect))
            weaker = steered(photo.image, result, options.strength)
            network = self.model is None and options.model
            lines += [f"  restored by the network {network}"] if network else describe(weaker)
            account.add(photo, result, weaker, lines, shot)
            return weaker.image

        with solver_bar(source.name) as callback, ExitStack() as stack:
            if not output.is_done():
                return process_file(output, options.as_float, restore_picture)
            photos = stack.enter_context(closing(read_frames(source)))
            for photo in islice(photos, read_photo(output.path).metadata.frames):
                restore_picture(photo.as_float() if takes_floats(output, options.as_float) else photo)
            return [already_done(output)]

    def _shared(self, line: str) -> str:
        """A line for a report, in which the kernel and the network are named without their folders."""
        for path in filter(None, (self.options.kernel, self.options.model)):
            line = line if str(path).startswith("hf://") else line.replace(str(path), Path(path).name)
        return line

    @torch.no_grad()
    def restore(self, output: Output, report: Report | None, page: PhotoPage | None) -> Callable[[], None]:
        """Restore every picture of a file. Returns what prints its summary and writes its report."""
        is_written = output.is_done()
        is_reported = not (report and page) or (report.is_done() and page.had(report))
        if is_written and is_reported:
            return partial(say, already_done(output))
        if report and not report.is_done():
            report.check()
        account = Account()
        lines = self._restore_pictures(output, account) + account.lines()
        if not (report and page):
            return partial(say, "\n".join(lines))

        def announce() -> None:
            say("\n".join(lines))
            (before, after), strength = _for_display(*account.shown), self.options.strength
            if not report.is_done():
                report.write(before, steered(before, after, strength), account.findings())
            notes = [" -> ".join(report.names), *map(self._shared, lines[1:])]
            page.add(report, before, after, notes, strength, account.totals())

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
    if options.burst:
        if failures.count:
            return
        restorer.burst = burst = Burst(list(sources), restorer.device)
        # From here on the sharpest photo stands for the burst, and the others count among the settings.
        options = Namespace(**vars(options) | {"inputs": [burst.sharpest], "burst": burst.digest})
        sources = {burst.sharpest: Path()}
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
