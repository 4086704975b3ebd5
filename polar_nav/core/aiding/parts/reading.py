"""A screened reading as the kernels take it, and the note of how it fared."""

import math
from typing import NamedTuple

from polar_nav.core.aiding.parts.fusion import Observation, Update, predicted_variance
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Array, Record, Vec

# The columns of a queued reading.
STAMP, SOURCE, VALUE, VARIANCE, MORE, READING_COLUMNS = 0, 1, 2, 5, 8, 16


class Reading(NamedTuple):
    lag: float  # s from the reading's stamp to the IMU sample at which it is fused
    value: Vec  # in SI units; NaN where absent
    variance: Vec  # of each value
    more: Array  # whatever else its model needs
    innovation: Record  # where its residuals are noted


@kernel
def note(u: Update, reading: Reading, k: int, part: int, o: Observation, unit: float) -> None:
    """Record one residual and its predicted sigma, in some unit, before anything is absorbed."""
    if u.which == 0:  # only the solution's is kept
        reading.innovation["residual"][k] = unit * o.residual
        reading.innovation["std"][k] = unit * math.sqrt(predicted_variance(u, part, o))
