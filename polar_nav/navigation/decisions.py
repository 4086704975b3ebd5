"""What an estimator's decisions remember, beside the filters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from polar_nav.core.algebra.vectors import Array, Vec
from polar_nav.navigation.alignment.prior import Prior
from polar_nav.navigation.calibration.states import Known
from polar_nav.navigation.results import SavedState

NO_DRIFT = (-math.inf, 0.0, 0.0)


class Miss(NamedTuple):
    """A refused fix, against the prediction: east and north, or up."""

    t: float
    offset_m: Array
    std_m: float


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
    heading_is_proven: bool = False  # by the IMU and the fixes alone

    trusted_t: float = math.nan  # since when the IMU and the fixes have agreed
    refused_t: float = math.nan  # of the first fix of a run that is refused
    retried_t: float = math.nan  # of the last fix that was fused again
    misses: tuple[Miss, ...] = ()
    height_misses: tuple[Miss, ...] = ()
    drift: tuple[float, float, float] = NO_DRIFT  # when it was last added to, its sigmas and m/s²
    warned_until: Mapping[str, float] = field(default_factory=dict)  # by cause

    def count(self, cause: str) -> None:
        self.counts = {**self.counts, cause: self.counts.get(cause, 0) + 1}
