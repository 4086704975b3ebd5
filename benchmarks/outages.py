"""Drift without fixes: L seconds are withheld in every 3L, under six staggered schedules."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from recordings import Case, Outages, Run, at, distances_m, rms

from polar_nav.core.algebra.vectors import Array
from polar_nav.sim.ellipsoid import enu_axes, into
from polar_nav.sim.truth import POSITION, columns


class Track(NamedTuple):
    t: Array
    position_ecef_m: Array
    level_std_m: Array  # the root of the summed east and north variances


class Drift(NamedTuple):
    outages: int
    error_m: float  # RMS, as is the next
    over_sigma: float


def schedule(run: Run, case: Case, number: int) -> Outages:
    last_s = min(run.duration_s, case.end_s) - case.length_s
    starts_s = np.arange(case.first_s + number * case.length_s / 2, last_s, 3 * case.length_s)
    return [(start_s, case.length_s) for start_s in starts_s]


def drift(
    run: Run, case: Case, navigate: Callable[[Outages], Track] | None = None, schedules: int = 6
) -> Drift:
    """Compare each outage, at its last withheld fix, with the run that had every fix.

    `navigate` stands another filter in for ours.
    """

    def ours(outages: Outages) -> Track:
        rows = run.filtered(outages)
        return Track(rows["t"], columns(rows, POSITION), np.hypot(rows["std_e"], rows["std_n"]))

    navigate = navigate or ours
    full, errors_m, sigmas_m = navigate(()), [], []
    for number in range(schedules):
        outages = schedule(run, case, number)
        withheld = (run.places[run.is_withheld([outage])] for outage in outages)
        t, lat, lon, _ = np.reshape([each[-1] for each in withheld if len(each)], (-1, 4)).T
        track = navigate(outages)
        apart_m = at(t, track.t, track.position_ecef_m) - at(t, full.t, full.position_ecef_m)
        errors_m += np.hypot(*into(enu_axes(lat, lon), apart_m)[:, :2].T).tolist()
        sigmas_m += np.interp(t, track.t, track.level_std_m).tolist()
    return Drift(len(errors_m), rms(errors_m), rms(np.divide(errors_m, sigmas_m)))


def smoothed_error_m(run: Run, case: Case) -> float:
    """Return the smoother's RMS distance from all the fixes that the first schedule withholds."""
    outages = schedule(run, case, 0)
    return rms(distances_m(run.smoothed(outages), run.places[run.is_withheld(outages)]))
