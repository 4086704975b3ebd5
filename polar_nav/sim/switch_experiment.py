"""The paper's experiment: how far a run that switches frame strays from one that does not."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from polar_nav.core.layouts import FRAME_NAMES
from polar_nav.errors import InputError
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.parameters.units import DEG_H_RAD_S, MICRO_G_M_S2
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.ellipsoid import Array
from polar_nav.sim.truth import Rows, errors

HANDLINGS = ("transform", "keep", "reset")
QUANTITIES = ("Attitude ′", "Position m", "Accel bias µg", "Gyro bias °/h")


class Departure(NamedTuple):
    """One run less another. `values` is (N, 4, 3): QUANTITIES, each along three axes."""

    t_s: Array  # from the first solution
    values: Array
    switch_s: Array  # the times at which the two runs' frames part or meet

    @property
    def sizes(self) -> Array:
        """(N, 4): the length of the position difference, and the largest axis of the others."""
        sizes = np.abs(self.values).max(2)
        sizes[:, 1] = np.linalg.norm(self.values[:, 1], axis=1)
        return sizes

    @property
    def largest(self) -> Array:
        return self.sizes.max(0)


def departures(
    batches: Iterable[Batch], reference: Settings, variants: Sequence[Mapping[str, Any]]
) -> list[Departure]:
    """Navigate the same readings with the reference settings and with each change to them."""
    navigators = [Navigator(reference.updated(change)) for change in ({}, *variants)]
    # The copies let go of the larger buffers that the rows lie in.
    parts = [[each.process(batch).rows.copy() for each in navigators] for batch in batches]
    stayed, *runs = (np.concatenate(run) for run in zip(*parts, strict=True))
    return [_departure(run, stayed) for run in runs]


def switch_departures(
    batches: Iterable[Batch],
    settings: Settings,
    frame: str,
    switch_at_s: float,
    handlings: Sequence[str] = HANDLINGS,
) -> dict[str, Departure]:
    """Compare runs that leave `frame`, one for each handling, with a run that stays in it."""
    reference = settings.updated({"frame.mode": frame, "frame.switch_at": None, "frequency": 1.0})
    variants = [{"frame.switch_at": switch_at_s, "frame.covariance": each} for each in handlings]
    results = dict(zip(handlings, departures(batches, reference, variants), strict=True))
    if not all(len(result.switch_s) for result in results.values()):
        other = FRAME_NAMES[1 - FRAME_NAMES.index(frame)]
        raise InputError(f"The run never changed to the {other} frame at {switch_at_s:g} s.")
    return results


def _departure(rows: Rows, reference: Rows) -> Departure:
    _, here, there = np.intersect1d(rows["t"], reference["t"], return_indices=True)
    rows, reference = rows[here], reference[there]
    error = errors(rows, reference)
    values = [
        np.degrees(error.attitude_rad) * 60.0,
        error.position_m,
        error.accel_bias_m_s2 / MICRO_G_M_S2,
        error.gyro_bias_rad_s / DEG_H_RAD_S,
    ]
    t_s = rows["t"] - rows["t"][0]
    changes = np.diff(rows["frame"] != reference["frame"], prepend=False)
    return Departure(t_s, np.stack(values, 1), t_s[changes])
