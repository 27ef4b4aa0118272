"""Colour spaces that are stated by numbers and not by a profile. They are held as PNG's chunks."""

import numpy as np

from deblur_torch.io.photo import Metadata

_UNSPECIFIED = 2
_SRGB_CODES = (1, 13)
_SRGB_GAMMA = 45455
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}


def cicp_chunks(primaries: int, transfer: int) -> tuple[tuple[bytes, bytes], ...]:
    """HEIF's and AVIF's nclx, video and PNG's cICP number colour spaces alike, after ITU-T H.273."""
    if primaries == transfer == _UNSPECIFIED or max(primaries, transfer) > 255:
        return ()
    codes = zip((primaries, transfer), _SRGB_CODES, strict=True)
    return ((b"cICP", bytes([*(usual if code == _UNSPECIFIED else code for code, usual in codes), 0, 1])),)


def _differs(contents: bytes | None, usual: tuple[int, ...]) -> bool:
    if contents is None or len(contents) != 4 * len(usual):
        return False
    return bool(np.abs(np.frombuffer(contents, ">u4") - np.array(usual)).max() > 100)


def describe_colour_tags(metadata: Metadata) -> str | None:
    """What the tags say, unless an untagged file with the same profile would look the same."""
    chunks = dict(metadata.png_colour_chunks)
    if len(codes := tuple(chunks.get(b"cICP", b"")[:2])) == 2:
        if curve := _HDR_TRANSFERS.get(codes[1]):
            return f"HDR colour tags (cICP or nclx, {curve})"
        is_stated = codes == _SRGB_CODES or metadata.icc_profile
        return None if is_stated else f"colour tags (cICP or nclx {codes[0]}/{codes[1]})"
    usual = {b"gAMA": (_SRGB_GAMMA,), b"cHRM": _SRGB_CHROMATICITIES}
    names = [kind.decode() for kind in usual if _differs(chunks.get(kind), usual[kind])]
    is_overruled = metadata.icc_profile or b"sRGB" in chunks
    return f"colour tags ({', '.join(names)})" if names and not is_overruled else None
