"""Checkpoints in Hugging Face repositories."""

from pathlib import Path
from typing import Any

_SUFFIXES = (".safetensors", ".pth", ".pt", ".ckpt", ".bin")
_FORM = "write hf://OWNER/REPOSITORY/FILE, with @REVISION before /FILE if needed"


def _only_checkpoint(files: list[str], address: str) -> str:
    found = [file for file in files if file.endswith(_SUFFIXES)]
    if len(found) != 1:
        choice = f"; add one to the address: {', '.join(found)}" if found else ""
        raise ValueError(f"{address}: holds {len(found)} checkpoints{choice}")
    return found[0]


def _cached_files(hub: Any, uri: Any) -> list[str]:
    try:
        repositories = hub.scan_cache_dir().repos
    except hub.CacheNotFound:
        return []
    return sorted(
        file.file_path.relative_to(revision.snapshot_path).as_posix()
        for repository in repositories
        if (repository.repo_type, repository.repo_id) == (uri.type, uri.id)
        for revision in repository.revisions
        if (uri.revision or "main") in (revision.commit_hash, *revision.refs)
        for file in revision.files
    )


def _files(hub: Any, uri: Any) -> list[str]:
    """The repository's files, or if the hub does not answer, those in the cache."""
    try:
        return hub.list_repo_files(uri.id, repo_type=uri.type, revision=uri.revision)
    except Exception:
        if cached := _cached_files(hub, uri):
            return cached
        raise


def local_file(source: str | Path) -> Path:
    """The file itself, or for ``hf://[TYPE/]OWNER/REPOSITORY[@REVISION][/FILE]`` its copy in the hub's cache.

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
    try:
        import huggingface_hub as hub
    except ImportError:
        raise ImportError(f"{address} needs an extra: pip install '.[networks]'") from None
    try:
        uri = hub.parse_hf_uri(f"hf://{address.removeprefix('hf:').strip('/')}")  # a Path has one slash
    except ValueError as error:
        raise ValueError(f"{address}: {_FORM} ({error})") from None
    if uri.type == "bucket":
        raise ValueError(f"{address}: is a bucket, not a repository; {_FORM}")
    try:
        file = uri.path_in_repo or _only_checkpoint(_files(hub, uri), address)
        return Path(hub.hf_hub_download(uri.id, file, repo_type=uri.type, revision=uri.revision))
    except ValueError:
        raise
    except Exception as error:  # the HTTP client's errors share no base class with the hub's
        raise OSError(f"{address}: cannot be fetched ({' '.join(str(error).split())})") from error
