"""Stamps as ROS has them, in nanoseconds, and as the Navigator has them, in seconds."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NS_PER_S = 1_000_000_000
LAST_STAMP_NS = 2**31 * NS_PER_S - 1  # that a message can hold


def seconds(stamp_ns: Any) -> Any:
    """Convert an integer, or an array of them, with the same rounding either way."""
    return stamp_ns // NS_PER_S + stamp_ns % NS_PER_S / 1e9


def nanoseconds(t: ArrayLike) -> NDArray[np.int64]:
    """Invert `seconds`.

    A float holds today's date to only 0.24 µs, so of the stamps that round to `t`, a whole
    microsecond is preferred.
    """
    t = np.asarray(t, np.float64)
    whole = np.floor(t)
    start_ns = whole.astype(np.int64) * NS_PER_S
    coarse = start_ns + np.rint((t - whole) * 1e6).astype(np.int64) * 1000
    fine = start_ns + np.rint((t - whole) * 1e9).astype(np.int64)
    return np.where(seconds(coarse) == t, coarse, fine)
