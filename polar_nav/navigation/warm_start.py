"""Start from a parked vehicle's state, unless the fix or gravity contradict it.

The state was saved before the power went off, or held when the IMU paused.
"""

import math
from dataclasses import replace

import numpy as np

from polar_nav.core.aiding.parts.reading import VARIANCE
from polar_nav.core.algebra.rotations import quat, rotate
from polar_nav.core.algebra.vectors import (
    Z_AXIS,
    Array,
    Record,
    Vec,
    add,
    cross,
    dot,
    load,
    norm,
    sub,
    vec,
)
from polar_nav.core.ins.error_state import ACCEL, GYRO
from polar_nav.navigation.alignment.prior import Prior, enu_quat_at
from polar_nav.navigation.alignment.start import with_carried_attitude
from polar_nav.navigation.decisions import Decisions, Parked
from polar_nav.navigation.results import SavedState
from polar_nav.navigation.settings.values import Settings, imu_figures

_LEVELLING_S = 1.0
_PARKED_M_S = 0.3
_TRIAL_S = 120.0
_TRIES = 3  # fixes, since the first may be the one at fault
# How far a parked vehicle may be from its state. It may be loaded while off, but hardly in a pause.
_LEEWAY = (10.0, math.radians(5.0))  # in m and in tilt
_PAUSE_LEEWAY = (0.3, math.radians(2.0))
_HEADING_STD_RAD = math.radians(0.1)
_PAUSE_SWAY_RAD = math.radians(0.03)
_PAUSE_SPEED_STD_M_S = (0.5, 0.2)  # it may have only just moved off
# A standing vehicle's IMU stays within these, with the engine running.
_TURN_RAD_S, _WOBBLE_RAD_S = 0.01, 0.06


def _vec(values: tuple[float, ...]) -> Vec:
    return vec(np.array(values))


def is_still(motion: Record, gyro_bias: Vec, gyro_bias_std_rad_s: float) -> bool:
    turn_rad_s = norm(sub(vec(motion["rate"]["mean"]), gyro_bias))
    is_turning = turn_rad_s > _TURN_RAD_S + 3.0 * gyro_bias_std_rad_s
    return not is_turning and motion["rate"]["spread"] < _WOBBLE_RAD_S**2


def _change(signal: Record, before: Vec, dt: float) -> float:
    """Return how far a half-second mean has moved, beyond its noise."""
    return max(norm(sub(vec(signal["mean"]), before)) - 3.0 * math.sqrt(signal["spread"] * dt), 0.0)


def _after_pause(prior: Prior, parked: Parked, settings: Settings, motion: Record) -> Prior:
    """What changed in the readings is a new lean, or new biases if the IMU was off meanwhile."""
    figures, pause_s = imu_figures(settings), float(motion["t"]) - parked.state.t
    rate = _change(motion["rate"], parked.rate_rad_s, motion["dt"])
    force = _change(motion["force"], parked.force_m_s2, motion["dt"])
    gyro = min(rate**2 + figures.gyro_walk_rad_s_rts**2 * pause_s, figures.gyro_bias_rad_s**2)
    accel = min(force**2 + figures.accel_walk_m_s2_rts**2 * pause_s, figures.accel_bias_m_s2**2)
    covariance = parked.covariance + np.diag(np.repeat([0.0, 0.0, 0.0, gyro, accel], 3))
    return replace(
        prior,
        tilt_std_rad=math.hypot(force / norm(parked.force_m_s2), _PAUSE_SWAY_RAD),
        heading_std_rad=_PAUSE_SWAY_RAD,
        velocity_std_m_s=_PAUSE_SPEED_STD_M_S,
        gyro_bias_std_rad_s=math.sqrt(covariance.diagonal()[GYRO:ACCEL].max()),
        held_covariance=covariance,
    )


def _saved_prior(prior: Prior, saved: SavedState, settings: Settings, rate: Record) -> Prior:
    """A parked vehicle's rates show how far the gyros' bias has moved since it was saved."""
    moved_rad_s = norm(sub(vec(rate["mean"]), _vec(saved.gyro_bias_rad_s)))
    std_rad_s = math.sqrt(moved_rad_s**2 + rate["spread"])
    return replace(
        prior,
        gyro_bias_std_rad_s=min(std_rad_s, imu_figures(settings).gyro_bias_rad_s),
        tilt_std_rad=max(saved.tilt_std_rad, 0.4 * _LEEWAY[1]),
        heading_std_rad=max(saved.heading_std_rad, _HEADING_STD_RAD),
        gyro_bias_rad_s=_vec(saved.gyro_bias_rad_s),
        accel_bias_m_s2=_vec(saved.accel_bias_m_s2),
    )


def _agrees(
    prior: Prior, decisions: Decisions, reading: Array, settings: Settings, motion: Record
) -> bool:
    """Compare the saved state with the prior's position, which is the fix, and with gravity."""
    saved, (distance_m, tilt_rad) = decisions.saved, _PAUSE_LEEWAY if decisions.parked else _LEEWAY
    assert saved is not None
    gyro_bias, turn_on_std = _vec(saved.gyro_bias_rad_s), imu_figures(settings).gyro_bias_rad_s
    if decisions.parked and not is_still(motion, gyro_bias, turn_on_std):
        return False
    quat_eb = quat(np.array(saved.quat_body_to_ecef))
    antenna = add(_vec(saved.position_ecef_m), rotate(quat_eb, settings["gnss.xyz"]))
    up = rotate(enu_quat_at(prior.position_ecef_m), Z_AXIS)
    moved = sub(prior.position_ecef_m, antenna)
    std_m = math.sqrt(saved.position_std_m**2 + max(load(reading, VARIANCE)[:2]))
    force_b = sub(vec(motion["force"]["mean"]), _vec(saved.accel_bias_m_s2))
    is_level = dot(rotate(quat_eb, force_b), up) > math.cos(tilt_rad) * norm(force_b)
    return is_level and norm(cross(moved, up)) < distance_m + 5.0 * std_m


def resumed(
    prior: Prior, decisions: Decisions, reading: Array, settings: Settings, engine: Record
) -> Prior | None:
    """Return the prior to start from, with or without the saved state, or None to wait."""
    if not math.isnan(decisions.started_t):  # a filter has run since, from a pose that was given
        decisions.saved = decisions.parked = None
    if decisions.saved is None:
        return prior
    if engine["idle_s"] < _LEVELLING_S:
        return None
    decisions.saved_tries += 1
    if _agrees(prior, decisions, reading, settings, engine["motion"]):
        decisions.count("saved_state_resumed")
        decisions.resumed_t = float(engine["motion"]["t"])
        decisions.on_trial_until_t = decisions.resumed_t + _TRIAL_S
        prior = _saved_prior(prior, decisions.saved, settings, engine["motion"]["rate"])
        if decisions.parked:
            prior = _after_pause(prior, decisions.parked, settings, engine["motion"])
            prior = replace(prior, velocity_std_m_s=(_PARKED_M_S, _PARKED_M_S))
            decisions.known = {**decisions.parked.known, **decisions.known}
        if not engine["standstill"]["shake"]:
            # Found where it was left, it is at its first stop. Heading would be lost before the
            # fixes showed that.
            engine["standstill"]["shake"] = math.sqrt(engine["motion"]["force"]["spread"])
        quat_eb = quat(np.array(decisions.saved.quat_body_to_ecef))
        prior = with_carried_attitude(prior, quat_eb, settings, engine)
    elif decisions.saved_tries < _TRIES:
        return None
    else:
        decisions.count("saved_state_contradicted")
    decisions.saved = decisions.parked = None
    return prior
