"""``remove-impulses``, ``sharpen`` and ``filter``: one named operator on each file."""

from argparse import Namespace

from torch import Tensor

from deblur_torch.cli.failures import Failures
from deblur_torch.cli.inputs import find_inputs
from deblur_torch.cli.methods import bind, files_among
from deblur_torch.cli.outputs import OutputGuard, plan_outputs
from deblur_torch.cli.photos import already_done, levels_for, process_file
from deblur_torch.cli.progress import each_file, say
from deblur_torch.filters import SIGNED_FILTERS
from deblur_torch.io import Photo
from deblur_torch.ops.devices import choose_device


def apply_to_files(options: Namespace, failures: Failures) -> None:
    operator = bind(options.command, options.method, dict(options.parameters))
    is_signed = options.command == "filter" and options.method.replace("-", "_") in SIGNED_FILTERS
    # A filter's parameters, and a given noise, are in the units of the values as they are.
    is_levelled = options.command != "filter" and "noise" not in dict(options.parameters)
    device = choose_device(options.device)

    def apply(photo: Photo) -> Tensor:
        image = photo.image.to(device)
        if is_levelled and (levels := levels_for(photo, image)):
            return levels.undo(operator(levels.image), repaired=options.command == "remove-impulses")
        return operator(image) + 0.5 if is_signed else operator(image)

    sources = find_inputs(options, failures)
    guard = OutputGuard([*options.inputs, *sources, *files_among(dict(options.parameters))], options.force)
    for output in each_file(plan_outputs(options, sources, guard)):
        with failures.recording(output.origin.source):
            if output.is_done():
                say(already_done(output))
                continue
            lines = process_file(output, options.as_float, apply)
            lines += ["  note: the result has a sign, so zero is stored as mid-grey"] * is_signed
            say("\n".join(lines))
