"""Checkpoints in Hugging Face repositories."""

import re
from pathlib import Path

_SUFFIXES = (".safetensors", ".pth", ".pt", ".ckpt", ".bin")
_ADDRESS = re.compile(r"hf:/*(?P<repository>[^/@]+/[^/@]+)(?:@(?P<revision>[^/]+))?(?:/(?P<file>.+)?)?")


def _only_checkpoint(files: list[str], address: str) -> str:
    found = [file for file in files if file.endswith(_SUFFIXES)]
    if len(found) != 1:
        choice = f"; add one to the address: {', '.join(found)}" if found else ""
        raise ValueError(f"{address}: holds {len(found)} checkpoints{choice}")
    return found[0]


def local_file(source: str | Path) -> Path:
    """The file itself, or for ``hf://OWNER/REPOSITORY[@REVISION][/FILE]`` its copy in Hugging Face's cache.

    The file's name may be left out if the repository holds one checkpoint. Nothing else is downloaded.
    """
    address = str(source)
    if not address.startswith("hf:"):
        path = Path(source).expanduser()
        if not path.is_file():
            raise FileNotFoundError(
                f"{source}: no such file; name a checkpoint, or hf://OWNER/REPOSITORY/FILE"
            )
        return path
    parts = _ADDRESS.fullmatch(address)
    if parts is None:
        raise ValueError(
            f"{address}: write hf://OWNER/REPOSITORY/FILE, with @REVISION before /FILE if needed"
        )
    try:
        import huggingface_hub as hub
    except ImportError:
        raise ImportError(f"{address} needs an extra: pip install '.[networks]'") from None
    repository, revision, file = parts.groups()
    try:
        file = file or _only_checkpoint(hub.list_repo_files(repository, revision=revision), address)
        return Path(hub.hf_hub_download(repository, file, revision=revision))
    except ValueError:
        raise
    except Exception as error:  # the HTTP client's errors share no base class with the hub's
        raise OSError(f"{address}: cannot be fetched ({' '.join(str(error).split())})") from error
