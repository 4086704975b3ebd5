"""Gather a filter's prior from the settings, the IMU and the first fix."""

import math
from dataclasses import replace

import numpy as np
from transforms3d.euler import euler2quat

from polar_nav.core.aiding.parts.reading import VALUE, VARIANCE
from polar_nav.core.algebra.rotations import (
    IDENTITY,
    Quat,
    about_z,
    compose,
    from_rotation_vector,
    quat,
    rotate,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    ZERO,
    Array,
    Record,
    Vec,
    add,
    cross,
    load,
    norm,
    scale,
    sub,
    vec,
)
from polar_nav.core.engine_state import Engine
from polar_nav.core.ins import earth
from polar_nav.navigation.alignment.prior import LEVELLING_STD_RAD, Prior, enu_quat_at, levelled
from polar_nav.navigation.parameters.units import STANDARD_GRAVITY_M_S2
from polar_nav.navigation.settings.values import Settings, imu_figures

# The fix that starts a filter is then fused like any other, so its own sigma replaces this one.
_LOOSE_M = 100.0
_UNKNOWN_HEIGHT_M = 3000.0
_UNSEEN_ACCELERATION_M_S2 = 2.0
# The mean specific force, in g, from which it makes sense to level.
_FORCE_RANGE_G = (0.75, 2.0)

_LOST_TILT_STD_RAD = math.radians(25.0)


def can_level(motion: Record) -> bool:
    force_g = norm(vec(motion["force"]["mean"])) / STANDARD_GRAVITY_M_S2
    return _FORCE_RANGE_G[0] < force_g < _FORCE_RANGE_G[1]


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


def from_settings(settings: Settings, engine: Engine) -> Prior:
    lat, lon, height_m = settings["initial.position"]
    geodetic = (math.radians(lat), math.radians(lon), height_m)
    prior = from_position(geodetic, (settings["initial.position_std"],) * 2, engine["motion"])
    return with_initial_settings(prior, settings, engine)


def with_carried_attitude(prior: Prior, quat_eb: Quat, settings: Settings, engine: Engine) -> Prior:
    """Give the prior an attitude that held at the first sample, carried on by the gyros."""
    figures, elapsed_s = imu_figures(settings), float(engine["idle_s"])
    drift_rad = (prior.gyro_bias_std_rad_s or figures.gyro_bias_rad_s) * elapsed_s
    drift_rad = math.hypot(drift_rad, figures.gyro_noise_rad_rts * math.sqrt(elapsed_s))
    tilt_std_rad = math.hypot(prior.tilt_std_rad, drift_rad)
    if tilt_std_rad > _LOST_TILT_STD_RAD:
        return replace(prior, tilt_std_rad=LEVELLING_STD_RAD, heading_std_rad=None)
    earth_turn = about_z(-earth.EARTH_RATE_RAD_S * elapsed_s)
    unbiased = from_rotation_vector(scale(-elapsed_s, prior.gyro_bias_rad_s))
    return replace(
        prior,
        quat_eb=compose(compose(earth_turn, quat_eb), compose(quat(engine["turned"]), unbiased)),
        tilt_std_rad=tilt_std_rad,
        heading_std_rad=math.hypot(prior.heading_std_rad or 0.0, drift_rad),
    )


def with_initial_settings(prior: Prior, settings: Settings, engine: Engine) -> Prior:
    """Replace each part of the prior that the `initial.*` settings give for the first sample."""
    to_ecef = enu_quat_at(prior.position_ecef_m)
    if settings["initial.position"] is not None:
        # On a pole, only the given longitude says where north is.
        to_ecef = earth.enu_to_ecef_quat(*np.radians(settings["initial.position"][:2]))
    if settings["initial.attitude_deg"] is not None:
        roll, pitch, heading = np.radians(settings["initial.attitude_deg"])
        quat_nb = quat(euler2quat(roll, -pitch, 0.5 * math.pi - heading, axes="sxyz"))
        tilt_std, heading_std = np.radians(settings["initial.attitude_std_deg"]).tolist()
        prior = replace(prior, tilt_std_rad=tilt_std, heading_std_rad=heading_std)
        prior = with_carried_attitude(prior, compose(to_ecef, quat_nb), settings, engine)

    imu_xyz = settings["imu.xyz"]
    if settings["initial.position"] is not None:
        swing_m = norm(imu_xyz) if prior.heading_std_rad is None else 0.0
        std_m = math.hypot(prior.position_std_m[0], swing_m)
        position = add(prior.position_ecef_m, rotate(prior.quat_eb, imu_xyz))
        prior = replace(prior, position_ecef_m=position, position_std_m=(std_m, std_m))
    if settings["initial.velocity"] is not None:
        earth_rate = unrotate(prior.quat_eb, (0.0, 0.0, earth.EARTH_RATE_RAD_S))
        swing = cross(sub(vec(engine["motion"]["rate"]["newest"]), earth_rate), imu_xyz)
        velocity = add(rotate(to_ecef, settings["initial.velocity"]), rotate(prior.quat_eb, swing))
        std = math.hypot(
            settings["initial.velocity_std"], _UNSEEN_ACCELERATION_M_S2 * engine["idle_s"]
        )
        prior = replace(prior, velocity_ecef_m_s=velocity, velocity_std_m_s=(std, std))
    return prior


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
