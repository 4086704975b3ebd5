"""Whole blocks and columns of numbers against Python's own parser and formatter."""

import math
from decimal import Decimal

import numpy as np
import pytest

from polar_nav.io.tables import fast_library, text_columns
from polar_nav.io.tables.csv_blocks import parse_block
from polar_nav.io.tables.csv_cells import number


@pytest.fixture(autouse=True, params=["polars", "numpy"])
def library(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(fast_library, "polars", lambda: None)
    else:
        pytest.importorskip("polars")
    return request.param


def parsed(cells):
    """Return the values, and how many of them the parser handed back."""
    handed_back = []

    def read_cell(_, text):
        handed_back.append(text)
        return float(text)

    block = "\n".join(cells).encode() + b"\n"
    return parse_block(block, (",", "."), np.array([0]), 1, read_cell)[:, 0], len(handed_back)


def some_numbers(count, lowest, highest):
    rng = np.random.default_rng(0)
    return (rng.normal(size=count) * 10.0 ** rng.uniform(lowest, highest, count)).tolist()


@pytest.mark.parametrize("layout", ["{!r}", "{:.6f}", "{:.18e}", "{:.9E}", "{:.30f}"])
def test_parsing_gives_the_bits_that_float_gives(layout):
    cells = [layout.format(value) for value in some_numbers(50_000, -12, 10)]
    values, handed_back = parsed(cells)
    assert values.tobytes() == np.array([float(cell) for cell in cells]).tobytes()
    assert handed_back < 10


@pytest.mark.parametrize("digits", [16, 17, 18, 40])
def test_numbers_beside_a_rounding_tie_are_right(digits):
    ties = [(Decimal(x) + Decimal(math.nextafter(x, 0))) / 2 for x in some_numbers(20_000, -5, 17)]
    cells = [f"{tie:.{digits}e}" for tie in ties] + ["9007199254740993", "1e-320", "1e308", "-0.0"]
    assert parsed(cells)[0].tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def rows_of(block, marks=(",", ".")):
    """Return the first and third of three columns."""
    rows = parse_block(block, marks, np.array([0, -1, 1]), 2, lambda _, x: number(x, marks[1]))
    return None if rows is None else rows.tolist()


@pytest.mark.parametrize(
    "lines",
    [
        *(b"1,2", b"1,2,3,4", b"1,2\n1,2,3,4", b"1,2,3,4\n1,2", b"", b",,"),
        *(b'1,"2,3"', b"1,2,x", b"1,2,1_0", b"1,2,3 4", b"1,2,3\xb0", b"1,2,1e", b"1,2,."),
    ],
)
def test_a_block_with_a_wrong_line_is_left_to_be_read_by_line(lines):
    sound = b"4,5,6\n" * 3
    assert rows_of(sound) == [[4, 6]] * 3
    for before, after in ((b"", sound), (sound, sound), (sound, b"")):
        assert rows_of(before + lines + b"\n" + after) is None


def test_a_run_of_spaces_is_one_separator():
    assert rows_of(b"  1 2     3 \n 4  5 6\n", (" ", ".")) == [[1, 3], [4, 6]]
    assert rows_of(b"1 2 3\n4  5\n", (" ", ".")) is None


def test_a_point_among_decimal_commas_is_no_number():
    assert rows_of(b"1,5;2;-3,25\n", (";", ",")) == [[1.5, -3.25]]
    assert rows_of(b"1,5;2;3.250\n", (";", ",")) is None


def test_only_polars_takes_gaps_words_and_a_separator_at_the_end(library):
    rows = rows_of(b"1,a, 3,\n4,b,,\n7,,N/A,\n")
    if library == "numpy":
        assert rows is None
    else:
        np.testing.assert_array_equal(rows, [[1, 3], [4, math.nan], [7, math.nan]])


@pytest.mark.parametrize("has_long_ones", [False, True])
@pytest.mark.parametrize("decimals", [0, 7, 8, 12, 15])
def test_fixed_decimals_are_within_half_a_digit(decimals, has_long_ones):
    values = [*some_numbers(5000, -16, 9), 0.0, 9.9999999999999999, -99.9999999999999, 1000.0]
    values = [x for x in values if has_long_ones or abs(x) < 10.0 ** (15 - decimals)]
    lines = text_columns.lines([text_columns.fixed(np.array(values), decimals)], ",").split()
    for line, value in zip(lines, values, strict=True):
        assert line.decode() == f"{Decimal(line.decode()):.{decimals}f}"
        assert abs(Decimal(line.decode()) - Decimal(value)) < Decimal("0.6").scaleb(-decimals)


def test_unknown_is_empty_and_huge_is_kept():
    small, huge = np.array([math.nan, -1.5]), np.array([1e30, math.nan])
    columns = [text_columns.fixed(small, 2), text_columns.fixed(huge, 2)]
    assert text_columns.lines(columns, ",") == b",1e+30\n-1.50,\n"
