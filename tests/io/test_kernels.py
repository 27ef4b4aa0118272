import zipfile

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from deblur_torch.io import read_kernel, read_mask

pytestmark = pytest.mark.filterwarnings("ignore:.*its centroid")

KERNEL = np.array([[0.0, 1.5, 2.0, 0.0], [4.0, 0.5, 0.0, 0.25]])


def assert_is_the_kernel(path):
    kernel = read_kernel(path)
    assert kernel.shape == (1, 1, 2, 4)
    np.testing.assert_allclose(kernel[0, 0], KERNEL / KERNEL.sum(), atol=1e-7)


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " ", "   "])
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_text_in_every_dialect(tmp_path, delimiter, encoding, newline):
    text = newline.join(delimiter.join(f"{value:e}" for value in row) for row in KERNEL)
    (tmp_path / "k.txt").write_bytes(text.encode(encoding))
    assert_is_the_kernel(tmp_path / "k.txt")


@pytest.mark.parametrize(
    "text",
    [
        "0;1,5;2;0\n4;0,5;0;0,25\n",
        "0\t1,5\t2\t0\n4\t0,5\t0\t0,25\n",
        "0 1,5 2 0\n4 0,5 0 0,25\n",
        "sep=,\n0,1.5,2,0,\n4,.5,0,.25,\n,,,,\n",
        '# née Müller\n\n"0","1.5","2","0"\n"4","0.5","0","0.25" # last\n',
        "% MATLAB\n[0 1.5 2 0;\n 4 0.5 0 0.25];",
        "[[0, 1.5, 2, 0],\n [4, 0.5, 0, 0.25]]",
        "[[0, 1.5, 2, 0], [4, 0.5, 0, 0.25]]",
        "[\n [\n  0,\n  1.5,\n  2,\n  0\n ],\n [4, 0.5,\n 0, 0.25]\n]",
        "k = np.array([[0.  , 1.5 , 2.  , 0.  ],\n  [4.  , 0.5 , 0.  , 0.25]], dtype=float32)",
        "tensor([[[[0, 1.5, 2, 0],\n [4, 0.5, 0, 0.25]]]], device='cuda:0')",
        "{{0, 1.5, 2, 0}, {4, 0.5, 0, 0.25}}",
        "[0 1.5 2 0;4 0.5 0 0.25]",
        "h = single([0,1.5,2,0; 4,0.5,0,0.25]);",
        "0 1.5 2 0; 4 0.5 0 0.25",
        '0,"1,5",2,0\n4,"0,5",0,"0,25"',
        ",0,1,2,3\n0,0,1.5,2,0\n1,4,0.5,0,0.25",
        "Unnamed: 0,0,1,2,3\n0,0,1.5,2,0\n1,4,0.5,0,0.25",
        "   0    1  2     3\n0  0  1.5  2  0.00\n1  4  0.5  0  0.25",
        " \tX0\tX1\tX2\tX3\n1\t0\t1.5\t2\t0\n2\t4\t0.5\t0\t0.25",
        " ,X0,X1,X2,X3\nY0,0,1.5,2,0\nY1,4,0.5,0,0.25",
        '"";"V1";"V2";"V3";"V4"\n"1";0;1,5;2;0\n"2";4;0,5;0;0,25',
        '"V1" "V2" "V3" "V4"\n"1" 0 1.5 2 0\n"2" 4 0.5 0 0.25',
        "Var1,Var2,Var3,Var4\n0,1.5,2,0\n4,0.5,0,0.25",
        ",,,,\n,0,1.5,2,0\n,4,0.5,0,0.25",
    ],
)
def test_text_as_people_write_it(tmp_path, text):
    (tmp_path / "k.csv").write_bytes(text.encode("cp1252"))
    assert_is_the_kernel(tmp_path / "k.csv")


def test_arrays_and_pictures(tmp_path):
    np.save(tmp_path / "k.npy", KERNEL)
    np.save(tmp_path / "batched.npy", KERNEL[None, None].astype(">f4"))
    np.savez(tmp_path / "k.npz", anything=KERNEL, size=4)
    savemat(tmp_path / "k.mat", {"image": np.ones((9, 9)), "PSF": KERNEL})
    savemat(tmp_path / "old.mat", {"anything": KERNEL}, format="4")
    cell = np.empty((1, 1), object)
    cell[0, 0] = KERNEL
    savemat(tmp_path / "cell.mat", {"kernels": cell})
    np.savetxt(tmp_path / "ascii.mat", KERNEL)
    Image.fromarray((KERNEL * 40).astype(np.uint8)).convert("RGBA").save(tmp_path / "k.png")
    Image.fromarray((KERNEL * 4000).astype(np.uint16)).save(tmp_path / "deep.PNG")
    Image.fromarray(KERNEL.astype(np.float32)).save(tmp_path / "k.tif")
    for path in tmp_path.iterdir():
        assert_is_the_kernel(path)


def test_a_row_stays_a_row_and_a_column_a_column(tmp_path):
    (tmp_path / "row.txt").write_text("1 2 1")
    (tmp_path / "column.txt").write_text("1\n2\n1")
    (tmp_path / "column.m").write_text("[1;2;1]")
    np.save(tmp_path / "row.npy", np.ones((1, 1, 1, 3)))
    np.save(tmp_path / "column.npy", np.ones((1, 1, 3, 1)))
    for path in tmp_path.iterdir():
        assert read_kernel(path).shape[-2:] == ((1, 3) if path.stem == "row" else (3, 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0\n0 0", "all zero"),
        ("1 -1", "sums to 0"),
        ("1 2\n3", "line 2 has 1 numbers"),
        ("1,,2", "line 1: a cell is empty"),
        ("1 nan", "'nan' is not a number"),
        ("a,b\n1,2", "line 1: 'a' is not a number"),
        ("0,1,2\n0.1,0.2,0.1", "column numbers"),
        ("#DIV/0!,1\n1,2", "'#DIV/0!' is not a number"),
        ("1,250\t700", "decimals or thousands"),
        ("0,.1,.2\n1,.3,.1\n2,.1,0", "row numbers"),
        ("[[1, 2], [3, 4], 5]", "'5' stands outside"),
        ("[[1, ..., 2], [3, ..., 4]]", "'...' is not a number"),
        ("[[[1, 2]], [[3, 4]]]", "several matrices"),
        ("", "no numbers"),
        ("\0\1\2", "not an image"),
    ],
)
def test_bad_text_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "k.txt").write_text(text)
    with pytest.raises(ValueError, match=rf"k\.txt: .*{cause}"):
        read_kernel(tmp_path / "k.txt")


@pytest.mark.parametrize(("read", "limit"), [(read_kernel, "100,000,000"), (read_mask, "300,000,000")])
def test_a_huge_header_is_refused_unread(tmp_path, read, limit):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    savemat(path := tmp_path / "a.mat", {"a": KERNEL})
    path.write_bytes(
        path.read_bytes().replace(np.int32([2, 4]).tobytes(), np.int32([10**6] * 2).tobytes(), 1)
    )
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f"{path.name}: too large.*the limit is {limit}"):
            read(path)


def test_a_kernel_has_lower_limits_than_a_photo(tmp_path):
    Image.new("1", (3000, 2000), 1).save(tmp_path / "a.png")
    np.save(tmp_path / "a.npy", np.ones((2000, 3000), bool))
    (tmp_path / "a.txt").write_text("1 " * 5_000_001)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f"{path.name}: too large for a kernel.*the limit is (4|10)"):
            read_kernel(path)
    assert read_mask(tmp_path / "a.png").all()


def test_bad_arrays_are_refused_by_name(tmp_path):
    savemat(tmp_path / "several.mat", {"a": KERNEL, "b": KERNEL})
    np.save(tmp_path / "pickled.npy", np.array([{}]), allow_pickle=True)
    np.save(tmp_path / "cube.npy", np.ones((3, 3, 3)))
    np.save(tmp_path / "nan.npy", KERNEL * np.nan)
    causes = {"several": r"several matrices \(a, b\)", "pickled": "objects", "cube": "shape", "nan": "NaN"}
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f"{path.name}: .*{causes[path.stem]}"):
            read_kernel(path)
