"""Hold what a filter has learnt through a pause of the IMU, if the vehicle stands."""

import math

import numpy as np

from polar_nav.core.algebra.vectors import norm, vec
from polar_nav.core.ins.error_state import ACCEL, GYRO, PAPER_STATES, VEL
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.navigation.alignment.prior import earth_fixed_errors
from polar_nav.navigation.calibration.states import Known
from polar_nav.navigation.controls import saved_state
from polar_nav.navigation.decisions import Parked
from polar_nav.navigation.estimator import Estimator
from polar_nav.navigation.warm_start import is_still

_CREEP_M_S, _FASTEST_M_S = 0.1, 0.5


def _appended_blocks(estimator: Estimator, pause_s: float) -> dict[int, Known]:
    f, known = estimator.primary, {}
    layout, variances = f["layout"], covariance_of(f).diagonal()
    for block in estimator.states.blocks_in(f):
        if block.starts_exact:  # a new filter finds that error afresh
            continue
        places = layout["place"][block.slots]
        grown = variances[places] + layout["density"][places] * pause_s
        known[block.slots.start] = Known(
            f["value"][block.slots].tolist(),
            np.where(places >= 0, np.sqrt(grown), 0.0).tolist(),
            is_settled=not layout["needs_evidence"][places[places >= 0]].any(),
        )
    return known


def parked_state(estimator: Estimator, next_t: float) -> Parked | None:
    """Return what to resume from at `next_t`, if the stream has ended at rest."""
    f, motion = estimator.primary, estimator.engine["motion"]
    if not estimator.engine["count"]:  # it may have ended before it could resume
        return None if estimator.decisions.saved is None else estimator.decisions.parked
    to_earth = earth_fixed_errors(f)
    covariance = (to_earth @ covariance_of(f) @ to_earth.T)[:PAPER_STATES, :PAPER_STATES]
    speed_std = math.sqrt(covariance[VEL, VEL] + covariance[VEL + 1, VEL + 1])
    gyro_bias_std = math.sqrt(covariance.diagonal()[GYRO:ACCEL].max())
    is_slow = norm(vec(f["velocity"])) < min(_CREEP_M_S + 3.0 * speed_std, _FASTEST_M_S)
    is_slow |= bool(estimator.engine["standstill"]["stands"])
    state = saved_state(estimator)
    if state is None or not (is_slow and is_still(motion, vec(f["gyro_bias"]), gyro_bias_std)):
        return None
    covariance[VEL:GYRO] = covariance[:, VEL:GYRO] = 0.0
    means = vec(motion["rate"]["mean"]), vec(motion["force"]["mean"])
    return Parked(state, covariance, _appended_blocks(estimator, next_t - state.t), *means)
