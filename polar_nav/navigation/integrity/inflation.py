"""Widen a filter's covariance until it could have gone as far wrong as the fixes say it has."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.matrices import add_outer
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import AXES, Z_AXIS, Array, dot
from polar_nav.core.ins.view import View, displacement_error, view_of
from polar_nav.core.kalman.blocks import ACCEL, GYRO, PHI, VEL, YAW
from polar_nav.core.kalman.calibration import DELAY, LEVER, antenna_tie
from polar_nav.core.kalman.state import Filter, add_variance, covariance_of
from polar_nav.navigation.settings.grades import Grade

_MANOEUVRE_M_S2 = 1.0  # the acceleration that is taken to have shown up a heading error
_LARGEST_TILT_RAD, _LARGEST_YAW_RAD = 0.2, 0.6


class Departure(NamedTuple):
    """How far the filter is from the fixes, and over what time it got there.

    The speed and acceleration are zero where they are not to blame.
    """

    is_vertical: bool
    distance_m: float
    speed_m_s: float
    acceleration_m_s2: float
    duration_s: float
    is_step: bool = False


def _bias_std(wanted: float, estimate: Array, turn_on_std: float) -> float:
    """A bias can be wrong by its turn-on sigma, or by all of an estimate that has run away."""
    return min(wanted, max(turn_on_std, float(np.abs(estimate).max())))


def _reopen_antenna(f: Filter, view: View, distance_m: float) -> None:
    """What faulty readings have taught of the delay and lever arm may be wrong by a distance."""
    covariance, layout = covariance_of(f), f["layout"]
    for at in (DELAY, LEVER, LEVER + 1, LEVER + 2):
        if (state := layout["place"][at]) >= 0:
            error = np.zeros(len(covariance))
            metres = antenna_tie(at, view.velocity, view.quat_nb)
            error[:GYRO], error[state] = displacement_error(view.local, view.velocity, metres), 1.0
            learnt = layout["prior_variance"][state] - covariance[state, state]
            learnt = min(learnt, distance_m**2 / max(dot(metres, metres), 1e-9))
            add_outer(
                covariance,
                max(min(learnt, (f["value"][at] - layout["mean"][state]) ** 2), 0.0),
                error,
                error,
            )


def reopen_position(f: Filter, distance_m: float, axes: Iterable[int]) -> None:
    view = view_of(f)
    for k in axes:
        error = displacement_error(view.local, view.velocity, AXES[k])
        add_outer(covariance_of(f), distance_m**2, error, error)


def inflate(f: Filter, departure: Departure, figures: Grade) -> None:
    covariance, view = covariance_of(f), view_of(f)
    axes = (2,) if departure.is_vertical else (0, 1)
    reopen_position(f, departure.distance_m, axes)
    for k in axes:
        covariance[VEL + k, VEL + k] += departure.speed_m_s**2
    acceleration = departure.acceleration_m_s2
    accel_std = _bias_std(acceleration, f["accel_bias"], figures.accel_bias_m_s2)
    if departure.is_vertical:
        add_variance(covariance, ACCEL, unrotate(view.quat_nb, Z_AXIS), accel_std**2)
        return
    if not departure.is_step:
        _reopen_antenna(f, view, math.inf if acceleration else departure.distance_m)
    tilt_rad = min(acceleration / view.local.gravity, _LARGEST_TILT_RAD)
    yaw_rad = min(acceleration / _MANOEUVRE_M_S2, _LARGEST_YAW_RAD)
    gyro_std = _bias_std(tilt_rad / departure.duration_s, f["gyro_bias"], figures.gyro_bias_rad_s)
    covariance[PHI, PHI] += tilt_rad**2
    covariance[PHI + 1, PHI + 1] += tilt_rad**2
    covariance[YAW, YAW] += yaw_rad**2
    for k in range(3):
        covariance[GYRO + k, GYRO + k] += gyro_std**2
        covariance[ACCEL + k, ACCEL + k] += accel_std**2
