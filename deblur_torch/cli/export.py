"""``export``: a model as an ONNX file."""

from argparse import Namespace
from pathlib import Path

from tqdm import tqdm

from deblur_torch.cli.failures import Failures
from deblur_torch.cli.outputs import OutputGuard
from deblur_torch.cli.progress import say
from deblur_torch.model import Deblurrer
from deblur_torch.model.export import export_onnx
from deblur_torch.weights.trained import load_model, weights_file


def export_model(options: Namespace, failures: Failures) -> None:
    path, (height, width) = options.output, options.size
    sources = [] if options.model is None else [Path(options.model), weights_file(options.model)]
    OutputGuard(sources, options.force).check(path)
    model = Deblurrer.pretrained() if options.model is None else load_model(options.model)
    photos = f"{'grey' if options.grey else 'colour'} photos {height} pixels high and {width} wide"
    say(f"exporting for {photos}; this can take a few minutes")
    with tqdm(unit=" operations", unit_scale=True, leave=False, disable=None) as bar:
        channels = 1 if options.grey else 3
        export_onnx(model, path, options.size, channels, overwrite=options.force, progress=bar.update)
    say(f"wrote {path} ({path.stat().st_size / 1e6:.1f} MB)")
