"""The compiled scanner against Python's csv module."""

import csv
import io
import random

import pandas as pd
import pyarrow as pa
import pytest

from raysys.benchmark.ingest import write_market_file
from raysys.sources.bytes import scan
from raysys.sources.cells import delimited
from raysys.sources.collect import collect

CELLS = [
    "",
    "1",
    "NA",
    "a,b",
    "São Paulo",
    "12345678",
    "123456789",
    "12345678-{}-12345678",
    "{}",
]


@pytest.fixture(params=["cc", "cc -mno-avx2"])
def each_build(request, with_compiler):
    with_compiler(request.param)


def scanned(text, width, positions, separator=","):
    columns = scan.columns(pa.py_buffer(text), separator, width, positions)
    return columns and [column.to_pylist() for column in columns]


def test_plain_text_gives_the_cells_that_were_written(each_build):
    rng = random.Random(0)
    for count in [1, 2, 3, 7, 50, 200] * 5 + [9000]:
        width, separator = rng.choice([2, 3, 11]), rng.choice(delimited.SEPARATORS)
        rows = [[rng.choice(CELLS).format(row) for _ in range(width)] for row in range(count)]
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=separator,
            lineterminator=rng.choice(["\n", "\r\n"]),
            quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
        ).writerows(rows)
        positions = rng.sample(range(width), rng.randint(1, width))
        assert scanned(text.getvalue().encode(), width, positions, separator) == [
            [row[position] for row in rows] for position in positions
        ]


def test_a_row_may_be_longer_than_the_window(each_build):
    assert scanned((b"," * 20_000 + b"z\n") * 2, 20_001, [20_000, 0]) == [["z", "z"], ["", ""]]


NOT_PLAIN = [
    b"a\n",
    b"a,b,c\n",
    b"a\nb,c,d\n",
    b"a\nb\n",
    b"\n",
    b'"a""b",c\n',
    b'"a\nb",c\n',
    b'a"b,c"\n',
    b'a, "b"\n',
    b'"a"b,c\n',
    b'"a,b\n',
    b"a\rb,c\n",
    b"\xe3,b\n",
    b"a,b",
]


@pytest.mark.parametrize("line", NOT_PLAIN)
def test_other_text_is_left_to_the_parsers_wherever_it_stands(line, each_build):
    for before in [*range(50, 70), *range(8180, 8195)]:  # across a stride's end, and a window's
        start = b"x" * before + b",y\n"
        assert scanned(start + b"a,b\n", 2, [0, 1])
        assert scanned(start + line, 2, [0, 1]) is None


def test_a_market_file_adds_up_as_in_pandas_with_or_without_a_compiler(
    tmp_path, with_compiler, monkeypatch
):
    path = tmp_path / "market.csv"
    write_market_file(path, 30_000)
    assert path.stat().st_size > delimited.SCAN_BYTES
    expected = pd.read_csv(path).groupby(["Origin", "Dest", "TkCarrier"])["Passengers"].sum()
    with_compiler("no-such-compiler")
    parsed = collect([path]).readings[0].rows
    with_compiler("cc")
    monkeypatch.delattr(delimited.arrow_csv, "read_csv")
    pd.testing.assert_frame_equal(collect([path]).readings[0].rows, parsed)
    found = parsed.groupby(["origin", "dest", "carrier"])["passengers"].sum()
    assert found.to_dict() == expected.to_dict()
