"""Damp the vertical channel while nothing measures height.

Gravity weakens with height, so a height error grows e-fold in 570 s (Groves, 2nd edition, section
5.7). But no vehicle climbs for long. So the climb rate is observed as zero, with the noise of a
height that walks at random: z = v_up + w. That needs no reference height, and with good
accelerometers it even finds the height again, from the strength of gravity.

The update is Schmidt's: only height, climb rate and the upward accelerometer bias are corrected, so
a real climb cannot drag the horizontal solution.
"""

import numpy as np

from polar_nav.core.aiding.parts.fusion import Update
from polar_nav.core.aiding.parts.height import point_height
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import accumulate, block_variance
from polar_nav.core.algebra.rotations import unrotate
from polar_nav.core.algebra.vectors import Z_AXIS, ZERO, Array, dot, level, load, norm, scale
from polar_nav.core.ins.error_state import ACCEL, POS, VEL
from polar_nav.core.ins.view import View, displacement_error
from polar_nav.core.kalman.blocks import VERTICAL_CHANNEL, slot
from polar_nav.core.kalman.covariance import update_with_gain

KIND = VERTICAL_CHANNEL
# When it began, at what height, and how far from that the height may still go unheld.
BEGUN_T, FIRST_HEIGHT, PLAY = (
    slot("hold_t", 0, KIND),
    slot("hold_height", 1, KIND),
    slot("hold_play", 2, KIND),
)

_CLIMB = VEL + 2
_KNOWN_HEIGHT_M = 30.0
# A usual climb: its rate at rest and per speed, and its duration at rest and per speed.
_CLIMB_M_S, _SLOPE, _LASTS_S, _LASTS_S2_M = 1.0, 0.04, 20.0, 0.6
_PLAY_M, _PLAY_S = 1000.0, 30.0


@kernel
def _is_held(u: Update, view: View, speed: float) -> bool:
    """A run that has had no fix stays purely inertial until its height is no longer plausible."""
    values = u.f["value"]
    if values[PLAY] >= 0.0:
        height_m, _ = point_height(view, ZERO, 0.0)
        if values[PLAY] == 0.0:
            values[BEGUN_T], values[FIRST_HEIGHT] = u.f["t"], height_m
        values[PLAY] = max(values[PLAY], _PLAY_M + _PLAY_S * speed)
        if (
            u.engine["fix_t"] > values[BEGUN_T]
            or abs(height_m - values[FIRST_HEIGHT]) > values[PLAY]
        ):
            values[PLAY] = -1.0
    return values[PLAY] < 0.0


@kernel
def _vertical_part(view: View, error: Array) -> Array:
    part = np.zeros(len(error))
    height = dot(view.local.steps[2], load(error, POS))
    accumulate(part, height, displacement_error(view.local, view.velocity, Z_AXIS))
    part[_CLIMB] = error[_CLIMB]
    up_b = unrotate(view.quat_nb, Z_AXIS)
    part[ACCEL], part[ACCEL + 1], part[ACCEL + 2] = scale(dot(up_b, load(error, ACCEL)), up_b)
    return part


@kernel
def constrain(u: Update, view: View, dt: float) -> None:
    covariance, speed = u.covariance, norm(level(view.velocity))
    is_held = _is_held(u, view, speed)
    if block_variance(covariance, POS, view.local.steps[2]) < _KNOWN_HEIGHT_M**2:
        return
    spread = covariance[_CLIMB].copy()
    density = 2.0 * (_CLIMB_M_S + _SLOPE * speed) ** 2 * (_LASTS_S + _LASTS_S2_M * speed)
    gain = _vertical_part(view, spread) / (spread[_CLIMB] + density / dt)
    # While it is not held, that it has stayed plausible still bounds its error.
    if is_held:
        accumulate(u.error, view.velocity[2], gain)
    row = np.zeros(len(covariance))
    row[_CLIMB] = 1.0
    update_with_gain(u.f, row, density / dt, spread, gain)
