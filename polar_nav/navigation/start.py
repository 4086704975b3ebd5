"""Gather a filter's prior from the settings, a saved state, the IMU and the first fix."""

import math
from dataclasses import replace

import numpy as np
from transforms3d.euler import euler2quat

from polar_nav.core import earth
from polar_nav.core.aiding.reading import VALUE, VARIANCE
from polar_nav.core.rotations import IDENTITY, Quat, about_z, compose, quat, rotate, unrotate
from polar_nav.core.vectors import (
    Z_AXIS,
    ZERO,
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
from polar_nav.navigation.grades import Grade
from polar_nav.navigation.prior import Prior, enu_quat_at, levelled
from polar_nav.navigation.results import SavedState
from polar_nav.navigation.settings import Settings

# The fix that starts a filter is then fused like any other, so its own sigma replaces this one.
_LOOSE_M = 100.0
_UNKNOWN_HEIGHT_M = 3000.0
_UNSEEN_ACCELERATION_M_S2 = 2.0
# The mean specific force, in g, from which it makes sense to level.
FORCE_RANGE_G = (0.4, 3.0)

# How far a parked vehicle may be from its saved state.
_PARKED_DISTANCE_M = 10.0
_PARKED_TILT_RAD = math.radians(5.0)
_PARKED_HEADING_STD_RAD = math.radians(0.1)


def can_level(motion: Record) -> bool:
    force_g = norm(vec(motion["force"]["mean"])) / earth.STANDARD_GRAVITY_M_S2
    return FORCE_RANGE_G[0] < force_g < FORCE_RANGE_G[1]


def from_position(geodetic: Vec, std_m: tuple[float, float], motion: Record) -> Prior:
    """Return the prior of self-alignment: levelled, with heading and velocity unknown."""
    level = levelled(vec(motion["force"]["mean"]))
    quat_eb = compose(earth.enu_to_ecef_quat(geodetic[0], geodetic[1]), level)
    return Prior(earth.geodetic_to_ecef(*geodetic), std_m, quat_eb)


def from_fix(reading: Array, motion: Record, antenna_lever: Vec) -> Prior:
    lat, lon, height_m = load(reading, VALUE)
    loose_m = _LOOSE_M + norm(antenna_lever) + math.sqrt(max(load(reading, VARIANCE)))
    if math.isnan(height_m):
        return from_position((lat, lon, 0.0), (loose_m, _UNKNOWN_HEIGHT_M), motion)
    return from_position((lat, lon, height_m), (loose_m, loose_m), motion)


def _carried(
    prior: Prior, quat_eb: Quat, engine: Record, elapsed_s: float, figures: Grade
) -> Prior:
    """Give the prior an attitude that held at the first sample, carried on by the gyros."""
    earth_turn = about_z(-earth.EARTH_RATE_RAD_S * elapsed_s)
    drift_rad = math.hypot(figures.gyro_bias_rad_s * elapsed_s, figures.gyro_noise_rad_rts)
    drift_rad = drift_rad if elapsed_s else 0.0
    assert prior.heading_std_rad is not None
    tilt_std_rad = math.hypot(prior.tilt_std_rad, drift_rad)
    if tilt_std_rad > math.radians(25.0):  # the gyros have lost it
        return replace(prior, tilt_std_rad=Prior.tilt_std_rad, heading_std_rad=None)
    return replace(
        prior,
        quat_eb=compose(compose(earth_turn, quat_eb), quat(engine["turned"])),
        tilt_std_rad=tilt_std_rad,
        heading_std_rad=math.hypot(prior.heading_std_rad, drift_rad),
    )


def with_initial_settings(
    prior: Prior, settings: Settings, engine: Record, elapsed_s: float, figures: Grade
) -> Prior:
    """Replace each part of the prior that the `initial.*` settings give for the first sample."""
    to_ecef = enu_quat_at(prior.position_ecef_m)
    if (
        settings["initial.position"] is not None
    ):  # on a pole, only its longitude says where north is
        to_ecef = earth.enu_to_ecef_quat(*np.radians(settings["initial.position"][:2]))
    if settings["initial.attitude_deg"] is not None:
        roll, pitch, heading = np.radians(settings["initial.attitude_deg"])
        quat_nb = quat(euler2quat(roll, -pitch, 0.5 * math.pi - heading, axes="sxyz"))
        tilt_std, heading_std = np.radians(settings["initial.attitude_std_deg"]).tolist()
        prior = replace(prior, tilt_std_rad=tilt_std, heading_std_rad=heading_std)
        prior = _carried(prior, compose(to_ecef, quat_nb), engine, elapsed_s, figures)

    imu_xyz = settings["imu.xyz"]
    if settings["initial.position"] is not None:
        doubt_m = norm(imu_xyz) if prior.heading_std_rad is None else 0.0
        std_m = math.hypot(prior.position_std_m[0], doubt_m)
        position = add(prior.position_ecef_m, rotate(prior.quat_eb, imu_xyz))
        prior = replace(prior, position_ecef_m=position, position_std_m=(std_m, std_m))
    if settings["initial.velocity"] is not None:
        earth_rate = unrotate(prior.quat_eb, (0.0, 0.0, earth.EARTH_RATE_RAD_S))
        swing = cross(sub(vec(engine["motion"]["rate"]["newest"]), earth_rate), imu_xyz)
        velocity = add(rotate(to_ecef, settings["initial.velocity"]), rotate(prior.quat_eb, swing))
        std = math.hypot(settings["initial.velocity_std"], _UNSEEN_ACCELERATION_M_S2 * elapsed_s)
        prior = replace(prior, velocity_ecef_m_s=velocity, velocity_std_m_s=(std, std))
    return prior


def with_saved_state(
    prior: Prior,
    saved: SavedState,
    reading: Array,
    engine: Record,
    elapsed_s: float,
    figures: Grade,
    antenna_xyz: Vec,
) -> Prior | None:
    """Give the prior a parked vehicle's attitude and biases, unless the fix or gravity disagree."""
    quat_eb = quat(np.array(saved.quat_body_to_ecef))
    antenna = add(vec(np.array(saved.position_ecef_m)), rotate(quat_eb, antenna_xyz))
    up = rotate(enu_quat_at(prior.position_ecef_m), Z_AXIS)
    moved = sub(prior.position_ecef_m, antenna)
    std_m = math.sqrt(saved.position_std_m**2 + max(load(reading, VARIANCE)[:2]))
    if dot(moved, up) < -1e6 or norm(cross(moved, up)) > _PARKED_DISTANCE_M + 5.0 * std_m:
        return None
    accel_bias = vec(np.array(saved.accel_bias_m_s2))
    force_b = sub(vec(engine["motion"]["force"]["mean"]), accel_bias)
    # The vehicle is parked, so the gyros could add only their own drift to the saved attitude.
    if dot(rotate(quat_eb, force_b), up) < math.cos(_PARKED_TILT_RAD) * norm(force_b):
        return None
    turned_rad = 2.0 * math.acos(min(abs(float(engine["turned"][0])), 1.0))
    expected_rad = elapsed_s * (norm(vec(np.array(saved.gyro_bias_rad_s))) + earth.EARTH_RATE_RAD_S)
    unexplained_rad = max(turned_rad - expected_rad - figures.gyro_bias_rad_s * elapsed_s, 0.0)
    heading_std_rad = max(saved.heading_std_rad, _PARKED_HEADING_STD_RAD, unexplained_rad)
    return replace(
        prior,
        quat_eb=quat_eb,
        tilt_std_rad=max(saved.tilt_std_rad, 0.4 * _PARKED_TILT_RAD),
        heading_std_rad=heading_std_rad,
        gyro_bias_rad_s=vec(np.array(saved.gyro_bias_rad_s)),
        accel_bias_m_s2=accel_bias,
    )


def nominal(settings: Settings) -> Prior:
    """Return a prior with the sigmas of the `initial.*` settings, for the `reset` baseline."""
    tilt_std, heading_std = np.radians(settings["initial.attitude_std_deg"]).tolist()
    return Prior(
        position_ecef_m=ZERO,
        position_std_m=(settings["initial.position_std"],) * 2,
        quat_eb=IDENTITY,
        tilt_std_rad=tilt_std,
        heading_std_rad=heading_std,
        velocity_std_m_s=(settings["initial.velocity_std"],) * 2,
    )
