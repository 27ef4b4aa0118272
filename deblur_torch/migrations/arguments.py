"""Applying a version's tables to the stored arguments of ``deblur-torch run``."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase


def renamed(arguments: Sequence[str], table: Mapping[str, str]) -> list[str]:
    """The arguments as they are written today.

    >>> renamed(["pipeline=old", "+a.b=1"], {"pipeline=old": "pipeline=new pipeline.mode=old", "a.b": "c"})
    ['pipeline=new', 'pipeline.mode=old', 'c=1']
    """

    def today(argument: str) -> list[str]:
        bare = argument.lstrip("+")
        key, _, value = bare.partition("=")
        if bare in table:
            return table[bare].split()
        return [f"{table[key]}={value}" if key in table else argument]

    return [each for argument in arguments for each in today(argument)]


def retired(arguments: Sequence[str], table: Mapping[str, str], renames: Mapping[str, str]) -> str | None:
    """Why a command cannot be repeated, and what replaces it. None if it can."""
    for argument in arguments:
        key, _, values = argument.lstrip("+~").partition("=")
        for single in (f"{key}={value}" for value in values.split(",")):
            for pattern, advice in table.items():
                if fnmatchcase(single, pattern):
                    return f"{single} has been replaced. {advice}"
            if "," in values and single in renames:
                return f"{single} is now {renames[single]}. Resume each job by its own folder."
    return None
