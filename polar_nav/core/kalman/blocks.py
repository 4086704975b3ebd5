"""The error state as named blocks: the paper's 15 states, then those that sources append.

Each kind of source owns a fixed run of slots, in which a filter keeps that source's parameters. A
slot is a constant until a block gives it a sigma, and with that a place in the error state. So one
compilation serves every configuration. Appended states are stated in body or earth-fixed terms,
which makes the switch Φ the identity on them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

MOST_STATES = 63  # what every source at once needs
MOST_CONSIDERED = 15  # of those, the states that need excitation

# Sensors are numbered from 0 as in AID_NAMES. Assumptions, which take no readings, follow.
FIRST_ASSUMPTION, KINDS = 10, 16
_SLOTS_PER_KIND = 17
SLOTS = KINDS * _SLOTS_PER_KIND
CHANNELS = 2 * KINDS

# The changes of motion that can excite a state, as bits: of the rate or the force, by body axis.
RATE_X, RATE_Y, RATE_Z, FORCE_X, FORCE_Y, FORCE_Z = SIGNALS = tuple(1 << k for k in range(6))
ANY_RATE, ANY_FORCE = RATE_X | RATE_Y | RATE_Z, FORCE_X | FORCE_Y | FORCE_Z
LEVEL_FORCE = FORCE_X | FORCE_Y

_FIRST_SLOTS: dict[str, int] = {}


def slot(name: str, kind: int, offset: int) -> int:
    """Name the block that starts `offset` slots into a kind's run, and return its first slot."""
    first = kind * _SLOTS_PER_KIND + offset
    if offset >= _SLOTS_PER_KIND or _FIRST_SLOTS.setdefault(name, first) != first:
        raise ValueError(f"The block {name} is declared twice, or lies outside its kind's slots.")
    return first


def first_slot(name: str) -> int:
    return _FIRST_SLOTS[name]


def channel(kind: int, part: int = 0) -> int:
    """Return one of a kind's two channels. Each is gated and monitored by itself."""
    return 2 * kind + part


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

    @property
    def slots(self) -> range:
        return range(first_slot(self.name), first_slot(self.name) + len(self.mean))
