"""A screened reading as the kernels take it, and the note of how it fared."""

import math
from typing import NamedTuple

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Array, Record, Vec, load
from polar_nav.core.kalman.update import Observation, predicted_variance

# The columns of a queued reading.
STAMP, KIND, VALUE, VARIANCE, COVARIANCE = 0, 1, 2, 5, 8
READING_COLUMNS = 9


class Reading(NamedTuple):
    lag: float  # s from the reading's stamp to the IMU sample at which it is fused
    value: Vec  # in rad, m and m/s; NaN where absent
    variance: Vec  # east, north, up; or that of a single number first
    covariance: float  # between east and north


@kernel
def reading_at(row: Array, t: float) -> Reading:
    lag = t - float(row[STAMP])
    return Reading(lag, load(row, VALUE), load(row, VARIANCE), float(row[COVARIANCE]))


@kernel
def note(
    innovation: Record, k: int, f: Record, channel: int, o: Observation, unit: float = 1.0
) -> None:
    """Record one residual and its predicted sigma, before anything is absorbed."""
    innovation["residual"][k] = unit * o.residual
    innovation["std"][k] = unit * math.sqrt(predicted_variance(f, channel, o))
