"""Widen a filter's covariance until it could have gone as far wrong as the fixes say it has."""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import AXES, Z_AXIS, Records, cross, scale
from polar_nav.core.ins.error_state import ACCEL, GYRO, PHI, POS, VEL
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.integrity.channel_state import CONFIRMING_S
from polar_nav.core.kalman.blocks import SLOTS_PER_SOURCE
from polar_nav.core.kalman.covariance import add_block_noise, add_noise
from polar_nav.core.kalman.state import Filter, view_of
from polar_nav.navigation.integrity.reopening import reopen_calibration, reopen_position
from polar_nav.navigation.parameters.grades import Grade

MANOEUVRE_M_S2 = 1.0  # the acceleration that is taken to have shown up a heading error
_MORE = 4.0  # fixes that outrun their slow error double the sigma of its change, up to thrice
_BRIEFEST_S = 1.0  # over which a drift is more than the fixes' noise


class Departure(NamedTuple):
    """How far the filter is from the fixes, and how much of that built up over what time."""

    channel: int
    distance_m: float
    drift_m: float
    duration_s: float
    is_step: bool = False

    @property
    def is_vertical(self) -> bool:
        return self.channel % 2 == 1

    @property
    def speed_m_s(self) -> float:
        return 2.0 * self.drift_m / max(self.duration_s, _BRIEFEST_S)

    @property
    def force_m_s2(self) -> float:
        """However long the drift, one manoeuvre may have caused it."""
        return self.speed_m_s / CONFIRMING_S


def expect_more(filters: Records, source: int, extra: int) -> None:
    """Let the fixes' slow error change faster, or go further, as the slot `extra` says."""
    factors = filters["value"][:, source * SLOTS_PER_SOURCE + extra]
    factors[:] = np.minimum(_MORE * (1.0 + factors), _MORE**3) - 1.0


def inflate_coasting(f: Filter, speed_m_s: float, duration_s: float) -> None:
    """Allow for a tilt that has gone unseen, and has built up a speed over some time."""
    view = view_of(f)
    for axis in AXES[:2]:
        error = displacement_error(view.local, view.velocity, scale(0.5 * duration_s, axis))
        error[VEL:POS] += axis
        error[PHI:VEL] += scale(1.0 / (view.local.gravity * duration_s), cross(axis, Z_AXIS))
        add_noise(f, speed_m_s**2, error)


def inflate(f: Filter, departure: Departure, blame: int, figures: Grade) -> None:
    """Reopen position and velocity, and the IMU's errors as many times over as it is blamed."""
    view, force = view_of(f), blame * departure.force_m_s2
    axes = (2,) if departure.is_vertical else (0, 1)
    reopen_position(f, departure.distance_m, axes)
    for k in axes:
        add_block_noise(f, VEL, departure.speed_m_s**2, AXES[k])
    # A bias can be wrong by its turn-on sigma, or by all of an estimate that has run away.
    accel = min(force, max(figures.accel_bias_m_s2, *abs(f["accel_bias"])))
    if departure.is_vertical:
        add_block_noise(f, ACCEL, accel**2, unrotate(view.quat_nb, Z_AXIS))
    else:
        tilt = force / view.local.gravity
        gyro = min(tilt / CONFIRMING_S, max(figures.gyro_bias_rad_s, *abs(f["gyro_bias"])))
        for k, axis in enumerate(AXES):
            add_block_noise(f, PHI, (tilt if k < 2 else force / MANOEUVRE_M_S2) ** 2, axis)
            add_block_noise(f, GYRO, gyro**2, axis)
            add_block_noise(f, ACCEL, accel**2, axis)
    if not departure.is_step:
        is_whole = blame and not departure.is_vertical
        reopen_calibration(f, math.inf if is_whole else departure.distance_m)
