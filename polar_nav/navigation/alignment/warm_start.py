"""Start from the state that a parked vehicle saved, unless the fix or gravity contradict it."""

import math
from dataclasses import replace

import numpy as np

from polar_nav.core.aiding.reading import VARIANCE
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
from polar_nav.navigation.alignment.prior import Prior, enu_quat_at
from polar_nav.navigation.alignment.start import with_carried_attitude
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.results import SavedState
from polar_nav.navigation.settings.values import Settings

_LEVELLING_S = 1.0
_TRIES = 3  # fixes, since the first may be the one at fault
# How far a parked vehicle may be from its saved state.
_DISTANCE_M = 10.0
_TILT_RAD = math.radians(5.0)
_HEADING_STD_RAD = math.radians(0.1)


def _vec(values: tuple[float, ...]) -> Vec:
    return vec(np.array(values))


def _saved_prior(prior: Prior, saved: SavedState, settings: Settings, engine: Record) -> Prior:
    prior = replace(
        prior,
        tilt_std_rad=max(saved.tilt_std_rad, 0.4 * _TILT_RAD),
        heading_std_rad=max(saved.heading_std_rad, _HEADING_STD_RAD),
        gyro_bias_rad_s=_vec(saved.gyro_bias_rad_s),
        accel_bias_m_s2=_vec(saved.accel_bias_m_s2),
    )
    return with_carried_attitude(prior, quat(np.array(saved.quat_body_to_ecef)), settings, engine)


def _agrees(
    prior: Prior, saved: SavedState, reading: Array, settings: Settings, force_b: Vec
) -> bool:
    """Compare the saved state with the prior's position, which is the fix, and with gravity."""
    quat_eb = quat(np.array(saved.quat_body_to_ecef))
    antenna = add(_vec(saved.position_ecef_m), rotate(quat_eb, settings["gnss.xyz"]))
    up = rotate(enu_quat_at(prior.position_ecef_m), Z_AXIS)
    moved = sub(prior.position_ecef_m, antenna)
    std_m = math.sqrt(saved.position_std_m**2 + max(load(reading, VARIANCE)[:2]))
    force_b = sub(force_b, _vec(saved.accel_bias_m_s2))
    is_level = dot(rotate(quat_eb, force_b), up) > math.cos(_TILT_RAD) * norm(force_b)
    return is_level and norm(cross(moved, up)) < _DISTANCE_M + 5.0 * std_m


def resumed(
    prior: Prior, decisions: Decisions, reading: Array, settings: Settings, engine: Record
) -> Prior | None:
    """Return the prior to start from, with or without the saved state, or None to wait."""
    saved, motion = decisions.saved, engine["motion"]
    if saved is None:
        return prior
    if engine["idle_s"] < _LEVELLING_S:
        return None
    decisions.saved_tries += 1
    if _agrees(prior, saved, reading, settings, vec(motion["force"]["mean"])):
        decisions.count("saved_state_resumed")
        decisions.saved, decisions.resumed_t = None, float(motion["t"])
        return _saved_prior(prior, saved, settings, engine)
    if decisions.saved_tries < _TRIES:
        return None
    decisions.count("saved_state_contradicted")
    decisions.saved = None
    return prior
