"""The direction of the dual-antenna baseline on the vehicle."""

import math

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins import earth
from polar_nav.inspection.estimates.mounting import SQUARE_DEG
from polar_nav.inspection.estimates.travel import LEAST_SPEED_M_S, aligned
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.inspection.stretch import Stretch
from polar_nav.navigation.sources.heading import Heading

SUBJECT = "Second antenna"
_CHORD_S = 4.0
_LEAST_READINGS = 10
_LEAST_AGREEMENT = 0.8  # the length of the mean of the differences' unit vectors


def baseline_finding(
    excerpt: Stretch, rows: NDArray[np.void], delay_s: float, offset_deg: float
) -> Finding:
    """Compare the headings with a solution that has not used them, or else with the course.

    Only a gross error is mended here. The filter's calibration takes it from there.
    """
    readings = [aid[:2] for aid in excerpt.aids if isinstance(aid, Heading)]
    t, heading_deg = np.reshape(readings, (-1, 2)).T
    references = {
        "the heading that the IMU and the fixes give": _solution_deg(aligned(rows), t - delay_s),
        "the course": _course_deg(excerpt, t),
    }
    for basis, reference_deg in references.items():
        if (angle_deg := _mean_deg(heading_deg - reference_deg)) is not None:
            return _verdict(angle_deg, offset_deg, basis)
    if any(_mean_deg(heading_deg + each) is not None for each in references.values()):
        text = "Its heading turns the opposite way to the vehicle. Change heading.convention."
        return unknown(SUBJECT, text)
    return unknown(SUBJECT, "Neither the IMU nor the course gives a heading to compare it with.")


def _verdict(angle_deg: float, offset_deg: float, basis: str) -> Finding:
    text = f"The baseline points {angle_deg:.0f}° clockwise from {basis}."
    if abs(_wrapped(angle_deg - offset_deg)) < SQUARE_DEG:
        return Finding(SUBJECT, text)
    square_deg = 90.0 * round(angle_deg / 90.0)
    if abs(angle_deg - square_deg) < SQUARE_DEG:
        return Finding(SUBJECT, text, {"heading.offset_deg": _wrapped(square_deg)})
    if basis == "the course":
        text += " The angle may be crab, so it is not set."
        return Finding(SUBJECT, text, hints={"heading.offset_deg": angle_deg}, is_known=False)
    return Finding(SUBJECT, text, {"heading.offset_deg": float(round(angle_deg))})


def _wrapped(angle_deg: float) -> float:
    return 180.0 - (180.0 - angle_deg) % 360.0


def _mean_deg(angles_deg: NDArray[np.float64]) -> float | None:
    turns = np.exp(1j * np.radians(angles_deg[np.isfinite(angles_deg)]))
    if len(turns) < _LEAST_READINGS or abs(turns.mean()) < _LEAST_AGREEMENT:
        return None
    return math.degrees(np.angle(turns.mean()))


def _solution_deg(rows: NDArray[np.void], t: NDArray[np.float64]) -> NDArray[np.float64]:
    if not len(rows):
        return np.full(len(t), np.nan)
    nearest = rows[np.searchsorted(rows["t"], t - 0.25).clip(0, len(rows) - 1)]
    return np.where(np.abs(nearest["t"] - t) < 0.5, nearest["true_heading"], np.nan)


def _course_deg(excerpt: Stretch, t: NDArray[np.float64]) -> NDArray[np.float64]:
    chords_m = excerpt.track_ecef_m(t + _CHORD_S / 2) - excerpt.track_ecef_m(t - _CHORD_S / 2)
    places = np.searchsorted(excerpt.fix_t, t).clip(0, len(excerpt.fixes) - 1)
    axes = [earth.enu_axes(*np.radians(excerpt.fixes[k][1:3]))[:2] for k in places]
    east_m, north_m = np.einsum("nij,nj->in", np.reshape(axes, (-1, 2, 3)), chords_m)
    shortest_m = max(LEAST_SPEED_M_S * _CHORD_S, 5.0 * excerpt.jitter_m)
    is_moving = np.hypot(east_m, north_m) > shortest_m
    return np.where(is_moving, np.degrees(np.arctan2(east_m, north_m)), np.nan)
