"""The quick parser and formatter against Python's own."""

import math
from decimal import Decimal

import numpy as np
import pytest

from polar_nav.core.algebra.jit import HAVE_NUMBA
from polar_nav.io.tables import text_columns
from polar_nav.io.tables.compiled_numbers import parse_block

compiled_only = pytest.mark.skipif(not HAVE_NUMBA, reason="the compiled parser needs numba")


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


@compiled_only
@pytest.mark.parametrize("layout", ["{!r}", "{:.6f}", "{:.18e}", "{:.9E}", "{:.30f}"])
def test_parsing_gives_the_bits_that_float_gives(layout):
    cells = [layout.format(value) for value in some_numbers(50_000, -12, 10)]
    values, handed_back = parsed(cells)
    assert values.tobytes() == np.array([float(cell) for cell in cells]).tobytes()
    assert handed_back < 10


@compiled_only
@pytest.mark.parametrize("digits", [16, 17, 18, 40])
def test_numbers_beside_a_rounding_tie_are_right(digits):
    ties = [(Decimal(x) + Decimal(math.nextafter(x, 0))) / 2 for x in some_numbers(20_000, -5, 17)]
    cells = [f"{tie:.{digits}e}" for tie in ties] + ["9007199254740993", "1e-320", "1e308", "-0.0"]
    assert parsed(cells)[0].tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize("decimals", [0, 7, 8, 12, 15])
def test_fixed_decimals_are_within_half_a_digit(decimals):
    values = [*some_numbers(5000, -16, 9), 0.0, 9.9999999999999999, -99.9999999999999, 1000.0]
    lines = text_columns.lines([text_columns.fixed(np.array(values), decimals)], ",").split()
    for line, value in zip(lines, values, strict=True):
        assert line.decode() == f"{Decimal(line.decode()):.{decimals}f}"
        assert abs(Decimal(line.decode()) - Decimal(value)) < Decimal("0.6").scaleb(-decimals)


def test_unknown_is_empty_and_huge_is_kept():
    small, huge = np.array([math.nan, -1.5]), np.array([1e30, math.nan])
    columns = [text_columns.fixed(small, 2), text_columns.fixed(huge, 2)]
    assert text_columns.lines(columns, ",") == b",1e+30\n-1.50,\n"
