"""The error state as named blocks: the paper's 15 states, then those that sources append.

Each source owns a run of slots, in which a filter keeps that source's parameters. A
slot is a constant until a block gives it a sigma, and with that a place in the error state. So one
compilation serves every configuration. Appended states are stated in body or earth-fixed terms,
which makes the switch Φ the identity on them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from polar_nav.core.layouts import MOST_SOURCES

MOST_STATES, MOST_CONSIDERED = 200, 56  # the latter are those that need excitation

# A source is a sensor's stream of readings, numbered from 0, or from here on an assumption.
FIRST_ASSUMPTION = MOST_SOURCES - 6
CAR, HEADING_HOLD, SEA, GRAVITY, VERTICAL_CHANNEL, IMU = range(FIRST_ASSUMPTION, MOST_SOURCES)
SLOTS_PER_SOURCE = 24
SLOTS, CHANNELS = MOST_SOURCES * SLOTS_PER_SOURCE, 2 * MOST_SOURCES

# The changes of motion that can excite a state, as bits: of the rate or the force, by body axis.
RATE_X, RATE_Y, RATE_Z, FORCE_X, FORCE_Y, FORCE_Z = SIGNALS = tuple(1 << k for k in range(6))
ANY_RATE, ANY_FORCE = RATE_X | RATE_Y | RATE_Z, FORCE_X | FORCE_Y | FORCE_Z
LEVEL_FORCE = FORCE_X | FORCE_Y

OFFSETS: dict[str, int] = {}  # of each block in its source's run


def slot(name: str, offset: int, source: int = 0) -> int:
    """Name the block that starts `offset` slots into a run, and return its first slot.

    A sensor's model leaves `source` out, and adds the start of the run that it is given.
    """
    if offset >= SLOTS_PER_SOURCE or OFFSETS.setdefault(name, offset) != offset:
        raise ValueError(f"The block {name} is declared twice, or lies outside its source's slots.")
    return source * SLOTS_PER_SOURCE + offset


@dataclass(frozen=True)
class StateBlock:
    """The prior and the dynamics of a block, in SI units. A sigma of 0 leaves a constant."""

    name: str  # as given to `slot`
    mean: Sequence[float]
    std: Sequence[float] = ()
    walk: float = 0.0  # per √s
    correlation_time_s: float = math.inf  # if finite, it is first-order Gauss-Markov about its mean
    rate_of: str = ""  # the block that is this one's integral
    # By axis, the changes of motion without which it is a consider state. Empty if it needs none.
    excited_by: Sequence[int] = ()
    is_earth_fixed: bool = False  # a vector in ECEF axes, such as the wind
    starts_exact: bool = False  # its model gives it its variance
    needs_evidence: bool = False  # outputs hold it at its mean until the data rule that out
    # A calibration belongs to the installation. It is reported and saved as this parameter.
    parameter: str = ""
    unit: str = ""
    as_parameter: Callable[[Sequence[float]], Sequence[float]] = tuple
    source: int = 0  # filled in when the blocks are laid out

    @property
    def slots(self) -> range:
        first = self.source * SLOTS_PER_SOURCE + OFFSETS[self.name]
        return range(first, first + len(self.mean))
