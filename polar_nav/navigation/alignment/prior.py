"""What is known when a filter starts, in earth-fixed terms, and the filter that it makes."""

import math
from dataclasses import dataclass

import numpy as np

from polar_nav.core.algebra.rotations import Quat, compose, from_axes, inverse, rotate
from polar_nav.core.algebra.vectors import (
    AXES,
    X_AXIS,
    ZERO,
    Array,
    Record,
    Vec,
    cross,
    resolve,
    scale,
    vec,
)
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import GYRO, PAPER_STATES, PHI, POS
from polar_nav.core.ins.frames import (
    local_terms,
    metres_per_coordinate,
    place_in_ecef,
    position_from_ecef,
)
from polar_nav.core.kalman.covariance import reset
from polar_nav.core.kalman.innovations import restart
from polar_nav.core.kalman.state import Filter, mark_epoch, view_of
from polar_nav.navigation.parameters.grades import Grade

# Wide enough for an airliner, and for levelling in a gentle turn.
UNKNOWN_SPEED_M_S = 300.0
UNKNOWN_CLIMB_M_S = 30.0
LEVELLING_STD_RAD = math.radians(12.0)


@dataclass(frozen=True)
class Prior:
    """The state of the IMU, and its sigmas. With no heading sigma, heading is unknown."""

    position_ecef_m: Vec
    position_std_m: tuple[float, float]  # horizontal, vertical
    quat_eb: Quat
    tilt_std_rad: float = LEVELLING_STD_RAD
    heading_std_rad: float | None = None
    velocity_ecef_m_s: Vec = ZERO
    velocity_std_m_s: tuple[float, float] = (UNKNOWN_SPEED_M_S, UNKNOWN_CLIMB_M_S)
    gyro_bias_rad_s: Vec = ZERO
    gyro_bias_std_rad_s: float | None = None  # the grade's, unless given
    accel_bias_m_s2: Vec = ZERO
    # The paper's states' covariance from a filter before. It stands for the biases' sigmas.
    held_covariance: Array | None = None


def enu_quat_at(position_ecef_m: Vec) -> Quat:
    lat, lon, _ = earth.ecef_to_geodetic(position_ecef_m)
    return earth.enu_to_ecef_quat(lat, lon)


def levelled(force_b: Vec) -> Quat:
    """Return the attitude, with no yaw, at which the specific force points up."""
    x, y, z = force_b
    half_roll, half_pitch = 0.5 * math.atan2(y, z), 0.5 * math.atan2(-x, math.hypot(y, z))
    roll = (math.cos(half_roll), math.sin(half_roll), 0.0, 0.0)
    return compose((math.cos(half_pitch), 0.0, math.sin(half_pitch), 0.0), roll)


def earth_fixed_errors(f: Filter) -> Array:
    """Return the matrix that takes a filter's error state to the earth-fixed errors."""
    local, matrix = local_terms(f["frame"], vec(f["position"])), np.eye(f["layout"]["size"])
    velocity, turns = vec(f["velocity"]), (local.turn_east, local.turn_north, ZERO)
    per_metre = [
        (*scale(-1.0, turn), *cross(turn, velocity), *axis)
        for turn, axis in zip(turns, AXES, strict=True)
    ]
    matrix[:GYRO, POS:GYRO] = np.transpose(per_metre) @ metres_per_coordinate(local)
    return matrix


def set_prior_covariance(f: Filter, prior: Prior, figures: Grade) -> None:
    """Give the paper's states the prior's covariance, which means the same in either frame."""
    pairs = (
        (prior.tilt_std_rad, prior.heading_std_rad or 0.0),
        prior.velocity_std_m_s,
        prior.position_std_m,
        (prior.gyro_bias_std_rad_s or figures.gyro_bias_rad_s,) * 2,
        (figures.accel_bias_m_s2,) * 2,
    )
    stds = [std for level, vertical in pairs for std in (level, level, vertical)]
    earth_fixed = np.diag(np.square(stds))
    if prior.held_covariance is not None:
        earth_fixed[GYRO:] = 0.0
        earth_fixed += prior.held_covariance
    to_frame = np.linalg.inv(earth_fixed_errors(f)[:PAPER_STATES, :PAPER_STATES])
    reset(f, PHI, to_frame @ earth_fixed @ to_frame.T)


def set_up(f: Filter, prior: Prior, frame: int, motion: Record, figures: Grade) -> None:
    """Make a newly laid out filter hold the prior, at the newest IMU sample."""
    f["frame"], f["t"] = frame, motion["t"]
    f["position"] = position = position_from_ecef(frame, prior.position_ecef_m)
    axes = place_in_ecef(frame, position)[1]
    f["velocity"] = resolve(axes, prior.velocity_ecef_m_s)
    f["quat_nb"] = compose(inverse(from_axes(axes)), prior.quat_eb)
    f["gyro_bias"], f["accel_bias"] = prior.gyro_bias_rad_s, prior.accel_bias_m_s2
    f["rate"], f["force"] = motion["rate"]["newest"], motion["force"]["newest"]
    f["acceleration"] = f["level_force"]["mean"] = f["level_force"]["quick_mean"] = ZERO
    f["level_force"]["significance"] = f["hypothesis"]["log_weight"] = 0.0
    f["hypothesis"]["misses"] = 0
    restart(f["statistics"])
    set_prior_covariance(f, prior, figures)
    mark_epoch(f)


def attitude_in_ecef(f: Filter) -> Quat:
    view = view_of(f)
    return compose(from_axes(view.axes_ecef), view.quat_nb)


def true_heading_rad(f: Filter) -> float:
    quat_nb = compose(inverse(enu_quat_at(view_of(f).position_ecef)), attitude_in_ecef(f))
    east, north, _ = rotate(quat_nb, X_AXIS)
    return math.atan2(east, north)
