import csv
import io
import itertools

import pytest

from deblur_torch.io.tables import read_table

ROWS = [["été 1.png", 40.797, -0.5], ["b,c.png", 3.0, 1e-5]]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    rows = read_table(tmp_path / "t.csv", required=("image", "dmos"))
    return [[row["image"], row.number("dmos"), row.number("sigma")] for row in rows]


@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_every_dialect_gives_the_same_rows(tmp_path, delimiter):
    for mark, case, quoting, (encoding, newline) in itertools.product(
        ".,",
        (str.lower, str.upper, " {} ".format),
        (csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")),
    ):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=newline)
        writer.writerow(map(case, ["image", "dmos", "sigma"]))
        writer.writerows([name, *(str(x).replace(".", mark) for x in numbers)] for name, *numbers in ROWS)
        assert read(tmp_path, text.getvalue(), encoding) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        'image, dmos, sigma\nété 1.png, 40.797, -0.5\n"b,c.png", 3, 1E-05',
        "sep=;\nMy scores, 2024\n\nSigma;Image;DMOS;\n-0,5;été 1.png;40,797;\n  \n1e-5;b,c.png;3;\n;;;\n",
        ',image,dmos,sigma\n0,été 1.png,40.797,\N{MINUS SIGN}0.5\n1,"b,c.png",3.,.00001\n',
    ],
)
def test_titles_empty_rows_and_unnamed_columns_are_passed_over(tmp_path, text):
    assert read(tmp_path, text) == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("image,dmos\n", "no rows"),
        ("image;mos\na;1", "no column 'dmos'; line 1 names: image, mos"),
        ("image,dmos,DMOS\na,1,2", "'dmos' twice"),
        ("image,dmos,sigma\na,1,5,2", "line 2 has more cells.*decimal comma"),
        ("image,dmos,sigma\n\na,,2", "line 3, column 'dmos': a cell is empty"),
        ("image,dmos,sigma\na,1,#N/A", "line 2, column 'sigma': '#N/A' is not a number"),
        ("image,dmos,sigma\na,nan,1", "'nan' is not a number"),
        ('image,dmos,sigma\na,"1,250",0.5', "1,250 may mark decimals or thousands"),
        ("image;dmos;sigma\na;1.250;0,5", "1.250 may mark decimals or thousands"),
        ("image,dmos,sigma\na,1,2\nTotal,1,2", "line 3 is a summary"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=rf"t\.csv: .*{cause}"):
        read(tmp_path, text)
