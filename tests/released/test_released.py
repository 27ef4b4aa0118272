"""All that release 0.1.0 made public still works: names, arguments, flags, config keys and targets."""

import importlib
import json
from pathlib import Path

import pytest
from hydra.utils import get_object

from deblur_torch import aliases, deconvolution
from tests.released import listing

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())
# None still means 8 bits in every format that the release wrote.
for path in ("deblur_torch.write_image", "deblur_torch.io.write_image"):
    listed = RELEASED["objects"][path]["parameters"]
    listed[listed.index("bit_depth=8")] = "bit_depth=None"


def positional(parameters):
    return [name.partition("=")[0] for name in parameters[: [*parameters, "*"].index("*")]]


def breaks(old, new):
    """What a caller of the ``old`` description could do that ``new`` no longer allows."""
    before, after = old.get("parameters", []), new.get("parameters", [])
    kept = {
        "*",
        *(name.partition("=")[0] for name in after),
        *(name for part in new.values() for name in part),
    }
    found = [f"lost {name}" for part in old.values() for name in part if name not in kept]
    found += [f"now needs {name}" for name in after if "=" not in name and name not in [*before, "*"]]
    if positional(after)[: len(positional(before))] != positional(before):
        found.append(f"positions changed to {positional(after)}")
    return found


@pytest.mark.parametrize(
    ("after", "is_break"),
    [
        (["a", "b=1", "d=3", "*", "c=2", "e=4"], False),
        (["a=0", "b=1", "c=2"], False),
        (["a", "b=1"], True),
        (["a", "b=2", "*", "c=2"], True),
        (["a", "d=3", "b=1", "*", "c=2"], True),
        (["a", "*", "b=1", "c=2"], True),
        (["a", "b=1", "*", "c=2", "d"], True),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(after, is_break):
    assert bool(breaks({"parameters": ["a", "b=1", "*", "c=2"]}, {"parameters": after})) == is_break


@pytest.mark.parametrize("package", RELEASED["all"])
def test_a_package_exports_what_it_did(package):
    assert set(RELEASED["all"][package]) <= set(importlib.import_module(package).__all__)


def test_each_name_and_target_takes_what_it_took():
    found = {
        path: breaks(old, listing.describe(get_object(path))) for path, old in RELEASED["objects"].items()
    }
    assert not {path: causes for path, causes in found.items() if causes}


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags_and_choices(command):
    assert set(RELEASED["flags"][command]) <= set(listing.flags(*command.split()))


def test_each_config_keeps_its_keys():
    today = listing.configs()
    lost = {name: set(keys) - set(today[name]) for name, keys in RELEASED["configs"].items()}
    assert not {name: keys for name, keys in lost.items() if keys}


@pytest.mark.parametrize(("old", "new"), aliases.MODULES.items())
def test_an_old_module_path_imports_todays_module(old, new):
    assert importlib.import_module(old) is importlib.import_module(new)


def test_the_old_name_of_a_function_is_the_function():
    assert deconvolution.deconvolve_lamps is deconvolution.deconvolve_saturated


def test_an_old_keyword_reaches_the_new_one():
    @aliases.with_old_keywords
    def restore_camera(image, *, saturated_deconvolver="default"):
        return saturated_deconvolver

    assert restore_camera("photo", lamp_deconvolver=None) is None
    with pytest.raises(TypeError, match="only one"):
        restore_camera("photo", lamp_deconvolver=None, saturated_deconvolver=None)
