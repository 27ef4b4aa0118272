"""Seeded properties: what is written is read back, and any input gives a result or a ValueError."""

import random
import zlib
from contextlib import suppress

import numpy as np
import pytest
import torch
from PIL import Image
from PIL.ExifTags import IFD, Base

from deblur_torch.io import Metadata, Photo, read_photo, write_photo
from deblur_torch.io.exif import exif_for_jpeg, parse_exif, upright_exif
from deblur_torch.io.iptc import unwrap_iptc, wrap_iptc
from deblur_torch.io.tables import read_table
from deblur_torch.io.text.cells import decode_text
from deblur_torch.io.text.matrix import parse_matrix
from deblur_torch.io.xmp import turned_xmp, without_attachments

PIECES = [
    *"0123456789,,;;\t  \n\n\r\"'[]{}().-e#%=\0é",
    "sep=",
    "X1",
    "image",
    "1,250",
    "1e999",
    "nan",
    "```",
]


def mutated(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        start = draw.randrange(len(data) + 1)
        data[start : start + draw.choice([0, 1, 1, 1, 4, 99])] = draw.randbytes(draw.choice([0, 1, 1, 1, 4]))
    return bytes(data)


def exif():
    tags = Image.Exif()
    tags.update({Base.Make: "Maker", Base.Orientation: 6, Base.XResolution: 72.0, Base.YResolution: 96.0})
    tags.update({IFD.Exif: {0x9214: (1, 2, 3, 4), Base.ISOSpeedRatings: 400}, IFD.GPSInfo: {1: "N"}})
    return tags.tobytes()


@pytest.mark.parametrize(
    ("suffix", "depths"),
    [("png", (8, 16)), ("tif", (8, 16, 32)), ("webp", (8,)), ("bmp", (8,)), ("jpg", (8,)), ("fits", (32,))],
)
def test_random_photos_come_back(tmp_path, suffix, depths):
    pytest.importorskip("astropy" if suffix == "fits" else "PIL")
    draw, path = random.Random(suffix), tmp_path / f"a.{suffix}"
    for seed in range(12):
        depth, size = draw.choice(depths), (draw.randint(1, 20), draw.randint(1, 20))
        values = torch.rand(1, 4, *size, generator=torch.Generator().manual_seed(seed))
        values = values if depth == 32 else (values * (2**depth - 1)).round() / (2**depth - 1)
        alpha = values[:, 3:] if suffix in ("png", "tif", "webp") and draw.random() < 0.5 else None
        photo = Photo(values[:, : draw.choice([1, 3])], alpha, Metadata(bit_depth=depth))
        write_photo(path, photo)
        back = read_photo(path)
        assert (back.metadata.bit_depth, back.image.shape[2:]) == (depth, size)
        assert (back.image - photo.image).abs().max() <= (0.06 if suffix == "jpg" else 0)
        assert back.alpha is None if alpha is None else torch.equal(back.alpha, alpha)


def test_random_matrices_come_back_from_every_spelling():
    draw = np.random.default_rng(0)
    for _ in range(30):
        matrix = draw.integers(1, 999, draw.integers(2, 7, 2)) / 10_000 + 1e-5
        rows = [[f"{value:.5f}" for value in row] for row in matrix]
        for text in (
            repr(matrix),
            str(matrix),
            str(matrix.tolist()),
            "[" + ";".join(map(" ".join, rows)) + "]",
            "\r\n".join(map(";".join, rows)).replace(".", ","),
            "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows).replace(".", ","),
        ):
            np.testing.assert_allclose(parse_matrix(text.encode()), matrix, err_msg=text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_random_names_come_back_from_every_encoding(encoding):
    draw = random.Random(encoding)
    letters = "abcdefghiklmnoprstu _-éèüßñçøÅÖµ°€" + "عکسжя写真" * (encoding != "cp1252")
    for _ in range(60):
        names = ("".join(draw.choices(letters, k=draw.randint(1, 9))) for _ in range(draw.randint(1, 4)))
        text = "image;dmos\n" + "".join(f"{name}.png;{draw.random()}\n" for name in names)
        data = text.encode(encoding)
        # A few pairs of Windows' letters are UTF-8 as well.
        if encoding != "cp1252" or data.decode(errors="ignore").isascii():
            assert decode_text(data) == text


def test_any_text_gives_finite_numbers_or_a_value_error(tmp_path):
    draw, results = random.Random(0), 0
    texts = ["".join(draw.choices(PIECES, k=draw.randint(0, 12))).encode() for _ in range(2000)]
    texts += [mutated(b'image,X1,X2\n1,"0,5",2\n2,3,4\n', draw) for _ in range(500)]
    # A parser that backtracks would not finish these.
    texts += [
        (piece * 20_000 + end).encode()
        for piece in (*'1 [],;#"\n', "a=", "1 ", "[1]")
        for end in ("", "[1]x")
    ]
    for index, text in enumerate(texts):
        with suppress(ValueError):
            matrix = parse_matrix(text)
            assert matrix.ndim == 2 and matrix.size and np.isfinite(matrix).all()
            results += 1
        if index > 1800:
            (tmp_path / "t.csv").write_bytes(text)
            try:
                assert all(np.isfinite(row.number("x1")) for row in read_table(tmp_path / "t.csv", ["x1"]))
            except ValueError as error:
                assert error.__cause__ is None  # A cause would be a crash that was reworded.
    assert results > 100


def test_damaged_metadata_chunks_never_cost_the_pixels(tmp_path):
    draw, path = random.Random(0), tmp_path / "a.png"
    profile = bytes(16) + b"RGB " + bytes(40)
    metadata = Metadata(
        8, (0, 1), profile, ((b"gAMA", bytes(4)),), exif(), (72, 72), xmp=b"<x/>", iptc=b"\x1c\2\0"
    )
    write_photo(path, Photo(torch.ones(1, 3, 4, 4), metadata=metadata))
    data, chunks, start = path.read_bytes(), [], 33
    while data[start + 4 : start + 8] != b"IDAT":
        end = start + 8 + int.from_bytes(data[start : start + 4])
        chunks, start = [*chunks, (data[start + 4 : start + 8], data[start + 8 : end])], end + 4
    assert len(chunks) == 6
    for _ in range(200):
        bodies = [kind + mutated(contents, draw) for kind, contents in chunks]
        framed = [(len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4) for body in bodies]
        path.write_bytes(data[:33] + b"".join(framed) + data[start:])
        photo = read_photo(path)
        assert photo.image.amin() == 1
        write_photo(tmp_path / f"b.{draw.choice(['png', 'tif', 'jpg'])}", photo)
        path.write_bytes(mutated(data, draw))
        with suppress(ValueError):
            assert read_photo(path).image.shape == (1, 3, 4, 4)


def test_damaged_exif_xmp_and_iptc_never_raise():
    draw, whole, kept = random.Random(0), exif(), 0
    for _ in range(2000):
        data = upright_exif(mutated(whole, draw), draw.randint(1, 8), 9, 14)
        assert exif_for_jpeg(data) == (data or b"")
        kept += parse_exif(data).data(Base.Make) == b"Maker\0"
        unwrap_iptc(mutated(wrap_iptc(b"\x1c\2\0\0\1a") * 2, draw))
        without_attachments(turned_xmp(mutated(b'<a tiff:Orientation="6" hdrgm:Version="1"/>', draw), 6))
    assert kept > 200
