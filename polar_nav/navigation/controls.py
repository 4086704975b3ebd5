"""Changes that the user makes to a running estimator, and the state that it saves."""

import math
from dataclasses import replace

import numpy as np

from polar_nav.core.algebra.rotations import (
    Quat,
    about_z,
    compose,
    inverse,
    normalized,
    rotate,
    yaw_between,
)
from polar_nav.core.algebra.vectors import ZERO, Vec, add, combine, sub, vec
from polar_nav.core.alignment.gaussian_sum import output_covariance
from polar_nav.core.ins.error_state import PAPER_STATES, PHI, POS, YAW
from polar_nav.core.kalman.state import view_of
from polar_nav.errors import InputError
from polar_nav.navigation.alignment.prior import (
    Prior,
    attitude_in_ecef,
    earth_fixed_errors,
    enu_quat_at,
)
from polar_nav.navigation.calibration.learnt import calibration_of
from polar_nav.navigation.estimator import Estimator
from polar_nav.navigation.results import SavedState

_HEADING_STD_RANGE_DEG = (1e-3, 25.0)  # wider is beyond one linear filter
_SMALLEST_POSITION_STD_M = 1e-3


def _heading_std_rad(std_deg: float) -> float:
    if not 0.0 <= std_deg < math.inf:
        raise InputError(f"A heading sigma must be a finite number of degrees, not {std_deg}.")
    return math.radians(min(max(std_deg, _HEADING_STD_RANGE_DEG[0]), _HEADING_STD_RANGE_DEG[1]))


def set_heading(estimator: Estimator, true_deg: float, std_deg: float) -> None:
    if not math.isfinite(true_deg):
        raise InputError(f"A heading must be a finite number of degrees, not {true_deg}.")
    estimator.set_heading(math.radians(true_deg), _heading_std_rad(std_deg))


def set_pose(
    estimator: Estimator, position_ecef_m: Vec, quat_eb: Quat, std_m: float, heading_std_deg: float
) -> None:
    """Start afresh at a pose. A running filter keeps its tilt and biases, which it knows better."""
    if not (6.3e6 < math.hypot(*position_ecef_m) < 6.6e6 and 0.0 <= std_m < 1e6):
        raise InputError("A pose needs a finite ECEF position near the earth, and a finite sigma.")
    if not 1e-6 < math.hypot(*quat_eb) < 1e6:
        raise InputError("A pose needs a finite quaternion that is not zero.")
    quat_eb, f = normalized(quat_eb), estimator.primary
    heading_std_rad = _heading_std_rad(heading_std_deg)
    gyro_bias = accel_bias = ZERO
    if estimator.engine["count"]:
        to_ecef = enu_quat_at(position_ecef_m)
        now = compose(inverse(enu_quat_at(view_of(f).position_ecef)), attitude_in_ecef(f))
        turn_rad = yaw_between(now, compose(inverse(to_ecef), quat_eb))
        quat_eb = compose(to_ecef, compose(about_z(turn_rad), now))
        gyro_bias, accel_bias = vec(f["gyro_bias"]), vec(f["accel_bias"])
    imu_ecef_m = sub(position_ecef_m, rotate(quat_eb, vec(estimator.model["base_lever"])))
    std_m = max(std_m, _SMALLEST_POSITION_STD_M)
    prior = Prior(imu_ecef_m, (std_m, std_m), quat_eb, heading_std_rad=heading_std_rad)
    estimator.decisions.prior = replace(
        prior, gyro_bias_rad_s=gyro_bias, accel_bias_m_s2=accel_bias
    )
    estimator.engine["starts_unaided"] = 1


def saved_state(estimator: Estimator) -> SavedState | None:
    if not (estimator.engine["count"] and estimator.engine["is_aligned"]):
        return None
    f, view = estimator.primary, view_of(estimator.primary)
    to_earth = earth_fixed_errors(f)[:PAPER_STATES, :PAPER_STATES]
    stds = np.sqrt(
        np.diag(to_earth @ output_covariance(estimator.engine, estimator.filters) @ to_earth.T)
    )
    lever = rotate(view.quat_nb, vec(estimator.model["base_lever"]))
    return SavedState(
        t=estimator.t,
        position_ecef_m=add(view.position_ecef, combine(view.axes_ecef, lever)),
        quat_body_to_ecef=normalized(attitude_in_ecef(f)),
        gyro_bias_rad_s=vec(f["gyro_bias"]),
        accel_bias_m_s2=vec(f["accel_bias"]),
        position_std_m=float(max(stds[POS], stds[POS + 1])),
        tilt_std_rad=float(max(stds[PHI], stds[PHI + 1])),
        heading_std_rad=float(stds[YAW]),
        calibration=calibration_of(f, estimator.states),
    )
