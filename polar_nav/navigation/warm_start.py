"""Start from a parked vehicle's state, unless the fix or gravity contradict it.

The state was saved before the power went off, or held when the IMU paused.
"""

import math
from dataclasses import replace

import numpy as np

from polar_nav.core.aiding.parts.fusion import ACCEPTED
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
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import ACCEL, GYRO
from polar_nav.navigation.alignment.prior import Prior, enu_quat_at
from polar_nav.navigation.alignment.start import with_carried_attitude
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import Decisions, Parked
from polar_nav.navigation.results import SavedState
from polar_nav.navigation.settings.values import Settings, imu_figures

_LEVELLING_S = 1.0
_PARKED_M_S = (0.3, 0.3)  # it may have only just moved off
PATIENCE_S = 5.0  # for a fix, before a saved state resumes without one
_TRIAL_S = 120.0
_TRIES = 3  # fixes, since the first may be the one at fault
# How far a parked vehicle may be from its state. It may be loaded while off, but hardly in a pause.
_LEEWAY = (10.0, math.radians(5.0))  # in m and in tilt
_PAUSE_LEEWAY = (0.3, math.radians(2.0))
_HEADING_STD_RAD = math.radians(0.1)
_PAUSE_SWAY_RAD = math.radians(0.03)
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
        velocity_std_m_s=_PARKED_M_S,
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


def _is_level(decisions: Decisions, saved: SavedState, motion: Record) -> bool:
    tilt_rad = (_PAUSE_LEEWAY if decisions.parked else _LEEWAY)[1]
    up = rotate(enu_quat_at(_vec(saved.position_ecef_m)), Z_AXIS)
    force_b = sub(vec(motion["force"]["mean"]), _vec(saved.accel_bias_m_s2))
    force = rotate(quat(np.array(saved.quat_body_to_ecef)), force_b)
    return dot(force, up) > math.cos(tilt_rad) * norm(force_b)


def _is_near(decisions: Decisions, saved: SavedState, fix: Vec, xyz: Vec, fix_m2: float) -> bool:
    antenna = add(_vec(saved.position_ecef_m), rotate(quat(np.array(saved.quat_body_to_ecef)), xyz))
    moved_m = norm(cross(sub(fix, antenna), rotate(enu_quat_at(fix), Z_AXIS)))
    leeway_m = (_PAUSE_LEEWAY if decisions.parked else _LEEWAY)[0]
    return moved_m < leeway_m + 5.0 * math.sqrt(saved.position_std_m**2 + fix_m2)


def _resume(prior: Prior, decisions: Decisions, settings: Settings, engine: Record) -> Prior:
    saved, motion = decisions.saved, engine["motion"]
    assert saved is not None
    decisions.count("saved_state_resumed")
    decisions.resumed_t = float(motion["t"])
    decisions.on_trial_until_t = decisions.resumed_t + _TRIAL_S
    prior = _saved_prior(prior, saved, settings, motion["rate"])
    if decisions.parked:
        prior = _after_pause(prior, decisions.parked, settings, motion)
        decisions.known = {**decisions.parked.known, **decisions.known}
    if not engine["standstill"]["shake"]:
        # It is at its first stop. Heading would be lost before the fixes showed that.
        engine["standstill"]["shake"] = math.sqrt(motion["force"]["spread"])
    return with_carried_attitude(prior, quat(np.array(saved.quat_body_to_ecef)), settings, engine)


def resumed(
    prior: Prior, decisions: Decisions, reading: Array, xyz: Vec, settings: Settings, engine: Record
) -> Prior | None:
    """Return the prior to start from at a fix, with or without the saved state, or None to wait."""
    if not math.isnan(decisions.started_t):  # a filter has run since
        decisions.saved = decisions.parked = None
    saved, motion = decisions.saved, engine["motion"]
    if saved is None:
        return prior
    if engine["idle_s"] < _LEVELLING_S:
        return None
    decisions.saved_tries += 1
    gyro_bias, turn_on_std = _vec(saved.gyro_bias_rad_s), imu_figures(settings).gyro_bias_rad_s
    if (
        (not decisions.parked or is_still(motion, gyro_bias, turn_on_std))
        and _is_level(decisions, saved, motion)
        and _is_near(decisions, saved, prior.position_ecef_m, xyz, max(load(reading, VARIANCE)[:2]))
    ):
        prior = _resume(prior, decisions, settings, engine)
    elif decisions.saved_tries < _TRIES:
        return None
    else:
        decisions.count("saved_state_contradicted")
    decisions.saved = decisions.parked = None
    return prior


def resumed_unaided(decisions: Decisions, settings: Settings, engine: Record) -> Prior | None:
    """Return the prior to start from where no fix has come, if gravity allows the saved state."""
    saved = decisions.saved
    if saved is None or decisions.saved_tries or not math.isnan(decisions.started_t):
        return None
    if not _is_level(decisions, saved, engine["motion"]):
        return None
    quat_eb, std_m = quat(np.array(saved.quat_body_to_ecef)), saved.position_std_m
    imu_ecef_m = add(_vec(saved.position_ecef_m), rotate(quat_eb, settings["imu.xyz"]))
    lat, lon, height_m = earth.ecef_to_geodetic(_vec(saved.position_ecef_m))
    decisions.first_position = (math.degrees(lat), math.degrees(lon), height_m)
    std_m = math.hypot(std_m, 0.4 * _LEEWAY[0])
    prior = Prior(imu_ecef_m, (std_m, std_m), quat_eb, velocity_std_m_s=_PARKED_M_S)
    return _resume(prior, decisions, settings, engine)


def confirm(banks: Banks, innovation: Record) -> bool:
    """Judge the first fix after that. Return False if the filter has been dropped for it.

    One that has coasted freely is no better than the saved state, which is then tried anew.
    """
    decisions, aided_by = banks.decisions, int(banks.engine["integrity"]["aided_by"])
    decisions.is_unconfirmed = banks.engine["needs_review"] = False
    if aided_by and innovation["accepted"] == ACCEPTED:
        decisions.saved, decisions.on_trial_until_t = None, banks.t + _TRIAL_S
        return True
    banks.drop_filters()
    decisions.started_t = math.nan
    return False
