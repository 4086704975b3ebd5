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
    """A refused fix, against the prediction: east and north, or up."""

    t: float
    offset_m: Array


class Claim(NamedTuple):
    """Fixes that claim far less than the usual variance: when the last came, and how it fared."""

    t: float = math.nan
    usual_m2: float = math.nan
    is_fused: bool = False


class Parked(NamedTuple):
    """What was known when the IMU paused with the vehicle at rest."""

    state: SavedState
    covariance: Array  # of the attitude and the biases, among the paper's states, earth-fixed
    known: Mapping[int, Known]
    rate_rad_s: Vec  # the IMU's last mean readings
    force_m_s2: Vec


@dataclass
class Decisions:
    """A snapshot copies this shallowly, so its fields are replaced and never mutated."""

    counts: dict[str, int] = field(default_factory=dict)
    first_t: float = math.nan  # of the stream's first sample
    first_position: Vec | None = None  # lat and lon in °, height in m

    kinds: tuple[int, ...] = ()  # the numbers of the sources heard so far
    known: Mapping[int, Known] = field(default_factory=dict)  # of the blocks, for the next start

    uses_initial: bool = True  # the `initial.*` settings hold for the first start only
    prior: Prior | None = None  # given outright, for the next sample
    heading: tuple[float, float] | None = None  # and its sigma, given before the start
    saved: SavedState | None = None
    parked: Parked | None = None  # where `saved` came from, if not from the user
    saved_tries: int = 0
    resumed_t: float = -math.inf
    on_trial_until_t: float = -math.inf  # until when a drift is blamed on the resumed state
    started_t: float = math.nan

    may_lose_heading: bool = True
    heading_is_proven: bool = False  # by the IMU and the fixes alone

    trusted_t: float = math.nan  # since when the IMU and the fixes have agreed

    is_unconfirmed: bool = False  # it has resumed a saved state with no fix
    retried: tuple[float, int] = (math.nan, 0)  # the last fix that was fused again, and its source
    # By channel.
    refused_t: Mapping[int, float] = field(default_factory=dict)  # when they last began to be
    runs: Mapping[int, tuple[Miss, ...]] = field(default_factory=dict)
    isolated: Mapping[int, Miss] = field(default_factory=dict)  # fixes that are still drifting
    claims: Mapping[int, Claim] = field(default_factory=dict)  # by source
    departed_t: float = -math.inf  # of the last departure that was believed
    blamed_t: float = -math.inf  # and of the last for which the IMU was blamed
    departures: int = 0  # in close succession, up to that one
    warned_until: Mapping[str, float] = field(default_factory=dict)  # by cause

    def count(self, cause: str) -> None:
        self.counts = {**self.counts, cause: self.counts.get(cause, 0) + 1}
