"""Turning columns into lines of text, by polars or else cell by cell."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polar_nav.io.tables import fast_library

Text = Any  # a list of strings, or a polars Series of decimals

_LARGEST_FIXED = 1e18
_MOST_DIGITS = 15  # polars rounds in a double, and so gets any further digits wrong


def words(names: Sequence[str], indices: NDArray[np.int64]) -> Text:
    return np.array(names, object)[indices].tolist()


def exact(values: NDArray[np.float64]) -> Text:
    """Return the shortest text that reads back as the same number. NaN is an empty cell."""
    return _formatted("%r", values)


def fixed(values: NDArray[np.float64], decimals: int) -> Text:
    """Return the values rounded to at most 15 decimals. NaN is an empty cell."""
    largest = np.fmax.reduce(np.abs(values), initial=0.0)
    if largest >= _LARGEST_FIXED:
        return exact(values)
    if (pl := fast_library.polars()) is None or largest >= 10.0 ** (_MOST_DIGITS - decimals):
        return _formatted(f"%.{decimals}f", values)
    return pl.Series(np.array(values, float), nan_to_null=True).cast(pl.Decimal(38, decimals))


def bearings(values_deg: NDArray[np.float64], decimals: int) -> Text:
    """As `fixed`, for angles that must not be rounded up to 360."""
    return fixed(np.where(values_deg >= 360.0 - 10.0**-decimals, 0.0, values_deg), decimals)


def lines(columns: Sequence[Text], separator: str) -> bytes:
    if (pl := fast_library.polars()) is None:
        return "".join(separator.join(row) + "\n" for row in zip(*columns, strict=True)).encode()
    table, text = pl.DataFrame({str(k): column for k, column in enumerate(columns)}), io.BytesIO()
    table.write_csv(text, include_header=False, separator=separator, quote_style="never")
    return text.getvalue()


def _formatted(layout: str, values: NDArray[np.float64]) -> list[str]:
    return [layout % value if value == value else "" for value in values.tolist()]
