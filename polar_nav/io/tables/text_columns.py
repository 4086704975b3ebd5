"""Turning columns into lines of text, several times faster than formatting cell by cell.

A column of text is a matrix with a row of bytes per cell. Zero bytes are padding, which goes when
the columns are joined.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Text = NDArray[np.uint8]

_PLACES = np.array([1000, 100, 10, 1])
_FOUR_DIGITS = (np.arange(10_000)[:, None] // _PLACES % 10 + ord("0")).astype(np.uint8)
_GROUPS = _FOUR_DIGITS.view(np.uint32).ravel()
_LARGEST_FIXED = 1e18  # the whole part must fit 64 bits


def words(names: Sequence[str], indices: NDArray[np.int64]) -> Text:
    return _text(names)[indices]


def exact(values: NDArray[np.float64]) -> Text:
    """Return the shortest text that reads back as the same number. NaN is an empty cell."""
    text = _text(list(map(repr, values.tolist())))
    text[np.isnan(values)] = 0
    return text


def fixed(values: NDArray[np.float64], decimals: int) -> Text:
    """Return the values rounded to at most 15 decimals. NaN is an empty cell."""
    unknown = np.isnan(values)
    size = np.where(unknown, 0.0, np.abs(values))
    if size.max(initial=0.0) >= _LARGEST_FIXED:
        return exact(values)
    whole = size.astype(np.int64)
    fraction = np.rint((size - whole) * 10.0**decimals).astype(np.int64)
    whole += fraction == 10**decimals  # `_digits` drops the fraction's carry
    width = len(str(whole.max(initial=0)))
    text = np.empty((len(values), width + decimals + 2), np.uint8)
    text[:, 0] = (values < 0.0) * ord("-")
    text[:, 1 : width + 1] = _digits(whole, width)
    for place in range(1, width):
        text[whole < 10**place, width - place] = 0
    text[:, width + 1] = ord(".") if decimals else 0
    text[:, width + 2 :] = _digits(fraction, decimals)
    text[unknown] = 0
    return text


def bearings(values_deg: NDArray[np.float64], decimals: int) -> Text:
    """As `fixed`, for angles that must not be rounded up to 360."""
    return fixed(np.where(values_deg >= 360.0 - 10.0**-decimals, 0.0, values_deg), decimals)


def lines(columns: Sequence[Text], separator: str) -> bytes:
    between = np.full((len(columns[0]), 1), ord(separator), np.uint8)
    table = np.hstack([part for column in columns for part in (column, between)])
    table[:, -1] = ord("\n")
    return table.tobytes().replace(b"\0", b"")


def _text(cells: Sequence[str]) -> Text:
    array = np.array(cells, dtype="S")
    return array.view(np.uint8).reshape(len(cells), array.itemsize)


def _digits(numbers: NDArray[np.int64], count: int) -> Text:
    """Return the last `count` digits of each number."""
    groups = np.empty((len(numbers), (count + 3) // 4), np.uint32)
    for k in reversed(range(groups.shape[1])):
        higher = numbers // 10_000
        groups[:, k] = _GROUPS.take(numbers - higher * 10_000)
        numbers = higher
    return groups.view(np.uint8)[:, -count:]
