"""Progress bars. They appear only on a terminal, and leave nothing behind."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

from deblur_torch.ops import Callback, Iteration

Item = TypeVar("Item")


def say(text: str) -> None:
    """Print without tearing a bar."""
    tqdm.write(text, file=sys.stdout)
    sys.stdout.flush()


def each_file(items: Sequence[Item]) -> Iterator[Item]:
    """Go through the items under a bar, if there are several."""
    yield from tqdm(items, unit="file", leave=False, disable=True if len(items) < 2 else None)


@contextmanager
def solver_bar(name: str) -> Iterator[Callback | None]:
    """A callback that shows a solver's stage and step.

    It is None away from a terminal, since solvers do extra work for a callback.
    """
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        desc=f"{name}: looking", total=1, leave=False, disable=None, bar_format=layout, miniters=0
    ) as bar:

        def show(iteration: Iteration) -> None:
            description = f"{name}: {iteration.stage}"
            is_new_stage, bar.desc, bar.total = description != bar.desc, description, iteration.steps
            bar.update(iteration.step - bar.n)
            if is_new_stage:
                bar.refresh()

        yield None if bar.disable else show
