"""What an estimator's decisions remember, beside the filters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from polar_nav.core.algebra.vectors import Array, Vec
from polar_nav.navigation.alignment.prior import Prior
from polar_nav.navigation.calibration.states import Known
from polar_nav.navigation.results import SavedState


class Miss(NamedTuple):
    """A rejected fix."""

    t: float
    east_m: float
    north_m: float
    std_m: float


class Strain(NamedTuple):
    """A time when the filter had to be loosened, and how far off it was."""

    t: float
    sigmas: float
    severity: float  # from 0 to 1


class Parked(NamedTuple):
    """What was known when the IMU paused with the vehicle at rest."""

    state: SavedState
    covariance: Array  # of the attitude and the biases, among the paper's states, earth-fixed
    known: Mapping[str, Known]
    rate_rad_s: Vec  # the IMU's last mean readings
    force_m_s2: Vec


@dataclass
class Decisions:
    """A snapshot copies this shallowly, so its fields are replaced and never mutated."""

    counts: dict[str, int] = field(default_factory=dict)
    first_t: float = math.nan  # of the stream's first sample
    first_position: Vec | None = None  # lat and lon in °, height in m

    kinds: tuple[int, ...] = ()  # of the sensors heard so far
    known: Mapping[str, Known] = field(default_factory=dict)  # of the blocks, for the next start

    uses_initial: bool = True  # the `initial.*` settings hold for the first start only
    prior: Prior | None = None  # given outright, for the next sample
    heading: tuple[float, float] | None = None  # and its sigma, given before the start
    saved: SavedState | None = None
    parked: Parked | None = None  # where `saved` came from, if not from the user
    saved_tries: int = 0
    resumed_t: float = -math.inf
    started_t: float = math.nan

    may_lose_heading: bool = True
    misses: tuple[Miss, ...] = ()
    strains: tuple[Strain, ...] = ()
    height_miss: tuple[float, float] = (0.0, 0.0)  # time and residual of the first in a run
    heading_miss_t: float = math.nan

    def count(self, cause: str) -> None:
        self.counts = {**self.counts, cause: self.counts.get(cause, 0) + 1}
