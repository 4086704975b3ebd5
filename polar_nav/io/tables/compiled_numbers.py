"""A compiled parser for blocks of CSV, which gives the same doubles as `float`.

numpy's parser takes longer over a recording than the whole filter does. This one reads plain
numbers only. It hands back any other cell, and the one number in a million that lies too near a
rounding tie for it.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.algebra.jit import compiled, kernel

_LF, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _E = b'\n "+-09e'
_LOWER_CASE = 0x20
_MAX_EXPONENT = 40
_FULL = 10**17  # digits past the 18th would not fit 63 bits
_DOUBT, _DOUBT_WHEN_CUT = 2.0**-73, 2e-17  # bounds on the relative error before the last rounding


def _split_power(exponent: int) -> tuple[float, float]:
    """Return a power of ten as a head of 29 bits and a tail."""
    power = Fraction(10) ** exponent
    mantissa, twos = math.frexp(power)
    head = math.ldexp(round(mantissa * 2**29), twos - 29)
    return head, float(power - Fraction(head))


_POWERS = np.array([_split_power(k) for k in range(-_MAX_EXPONENT, _MAX_EXPONENT + 1)])


def parse_block(
    block: bytes,
    marks: tuple[str, str],
    slots: NDArray[np.int64],
    width: int,
    read_cell: Callable[[int, str], float],
) -> NDArray[np.float64] | None:
    """Return the rows of a block that ends with LF, or None unless each line has its cells.

    `marks` are the separator and the decimal mark. The cell at place k of a line goes to column
    `slots[k]`, or nowhere if that is negative. `read_cell(column, text)` reads the odd ones.
    """
    text = np.frombuffer(block, np.uint8)
    rows = np.full((np.count_nonzero(text == _LF), width), np.nan)
    odd = np.empty((len(rows), 4), np.int64)  # row, column, start, end
    count = _parse(text, ord(marks[0]), ord(marks[1]), slots, rows, odd)
    if count < 0:
        return None
    for row, column, start, end in odd[:count].tolist():
        rows[row, column] = read_cell(column, block[start:end].decode(errors="replace"))
    return rows


@kernel
def _rounded(digits: int, exponent: int, doubt: float) -> float:
    """Return digits × 10^exponent, or NaN unless it is certain to be the nearest double."""
    if abs(exponent) > _MAX_EXPONENT:
        return np.nan
    head, tail = _POWERS[exponent + _MAX_EXPONENT, 0], _POWERS[exponent + _MAX_EXPONENT, 1]
    leading = np.float64(np.float32(digits))
    exact = leading * head  # 24 bits by 29
    rest = float(digits - int(leading)) * head + float(digits) * tail
    result = exact + (rest + exact * doubt)
    return float(result) if result == exact + (rest - exact * doubt) else np.nan


@kernel
def _exponent(text: NDArray[np.uint8], at: int) -> tuple[int, int]:
    """Return the value of `e-12` and where it ends. One with no digits is out of range."""
    sign = -1 if text[at + 1] == _MINUS else 1
    at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
    start, value = at, 0
    while _ZERO <= text[at] <= _NINE and at < start + 4:
        value = 10 * value + (text[at] - _ZERO)
        at += 1
    return (sign * value if at > start else 1 << 30), at


@kernel
def _digits(text: NDArray[np.uint8], at: int, value: int) -> tuple[int, int, int]:
    """Append a run of digits to `value`. Return that, how many did not fit, and the run's end."""
    cut = 0
    # An unsigned index spares numba its test for a negative one, in the hottest loop.
    while _ZERO <= text[np.uint64(at)] <= _NINE:
        if value < _FULL:
            value = 10 * value + (text[np.uint64(at)] - _ZERO)
        else:
            cut += 1
        at += 1
    return value, cut, at


@kernel
def _number(text: NDArray[np.uint8], at: int, decimal_mark: int) -> tuple[float, int]:
    """Return the number that starts at `at`, or NaN, and where it ends."""
    is_negative = text[at] == _MINUS
    start = at + is_negative
    digits, cut, at = _digits(text, start, 0)
    count, exponent, is_cut = at - start, cut, cut > 0
    if text[at] == decimal_mark:
        start = at + 1
        digits, cut, at = _digits(text, start, digits)
        count += at - start
        is_cut |= cut > 0
        exponent -= at - start - cut
    if count == 0:
        return np.nan, at
    if text[at] | _LOWER_CASE == _E:
        written, at = _exponent(text, at)
        exponent += written
    doubt = _DOUBT_WHEN_CUT if is_cut else _DOUBT
    return (1.0 - 2.0 * is_negative) * _rounded(digits, exponent, doubt), at


@compiled
def _parse(
    text: NDArray[np.uint8],
    separator: int,
    decimal_mark: int,
    slots: NDArray[np.int64],
    rows: NDArray[np.float64],
    odd: NDArray[np.int64],
) -> int:
    """Fill `rows` and `odd`. Return the number of odd cells, or -1 to give up."""
    at = count = 0
    for row in range(len(rows)):
        if text[at] == separator and separator != _SPACE:  # perhaps a row of bare separators
            return -1
        for place in range(len(slots)):
            while text[at] == _SPACE:
                at += 1
            start = at
            value, at = _number(text, at, decimal_mark)
            while text[at] != separator and text[at] != _LF:
                if text[at] == _QUOTE:
                    return -1
                value = np.nan
                at += 1
            if slots[place] >= 0 and not np.isnan(value):
                rows[row, slots[place]] = value
            elif slots[place] >= 0 and at > start:
                if count == len(odd):
                    return -1
                odd[count, 0], odd[count, 1] = row, slots[place]
                odd[count, 2], odd[count, 3] = start, at
                count += 1
            elif at == start and separator == _SPACE:
                return -1
            if place < len(slots) - 1:
                if text[at] != separator:
                    return -1
                at += 1
        while text[at] == separator or text[at] == _SPACE:
            at += 1
        if text[at] != _LF:
            return -1
        at += 1
    return count
