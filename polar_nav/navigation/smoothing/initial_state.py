"""Find from later data the state in which a stream began, so that smoothing needs no alignment."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polar_nav.core.algebra.rotations import Quat, about_z, compose, inverse, quat, yaw_between
from polar_nav.core.algebra.vectors import Array, Vec, add_scaled, combine, norm, vec
from polar_nav.core.alignment.gaussian_sum import present_covariance
from polar_nav.core.imu.sampling import RATE, SAMPLE_COLUMNS, TIME
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import ACCEL, GYRO, YAW
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import HYPOTHESIS_STD_RAD, Filter, view_of
from polar_nav.navigation.alignment.prior import Prior, attitude_in_ecef, enu_quat_at
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.estimator import Estimator
from polar_nav.navigation.intake.spool import Block, Spool
from polar_nav.navigation.settings.values import Settings, imu_figures
from polar_nav.navigation.snapshots import Snapshot

_SETTLING_S = 60.0  # after alignment, for heading and biases to become good
_LEVELLING_S = 10.0  # after a start, for tilt and velocity to become good
_LONGEST_LEAD_S = 60.0  # of samples before the first fix that are worth recovering
# Loose, so that the data, which also gave the prior, are not counted twice.
_TILT_STD_RAD, _HEADING_STD_RAD = math.radians(5.0), math.radians(12.0)
_LOOSENESS = 10.0
_LEARNT_SHARE = 0.3  # of the grade's sigma, under which the gyro biases count as learnt
_POSITION_STD_M, _VELOCITY_STD_M_S = 100.0, 10.0


def _scout(
    settings: Settings, spool: Spool, blocks: Sequence[Block], decisions: Decisions
) -> list[Snapshot]:
    """Run forward until heading is well known, and return the state at the end of each block.

    Where it never is, a heading that is known to its sector will do for a start.
    """
    estimator, snapshots, aligned = Estimator(settings, decisions), [], 0
    aligned_t, nearest, least_rad2 = math.inf, 0, HYPOTHESIS_STD_RAD**2
    for block in blocks:
        estimator.run_block(*spool.read(block))
        snapshots.append(estimator.snapshot())
        if estimator.engine["is_aligned"]:
            aligned, aligned_t = len(snapshots), min(aligned_t, block.end_t)
        elif count := estimator.engine["count"]:
            yaw_rad2 = present_covariance(estimator.filters, count)[YAW, YAW]
            if yaw_rad2 < least_rad2:
                nearest, least_rad2 = len(snapshots), yaw_rad2
        if block.end_t > aligned_t + _SETTLING_S:
            break
    return snapshots[: aligned or nearest]


def _carried_back(settings: Settings, quat_eb: Quat, samples: Array, gyro_bias: Vec) -> Quat:
    """Return the attitude at the first of the samples, given that at the last."""
    samples[:, RATE : RATE + 3] -= gyro_bias
    idle = Estimator(settings, Decisions(uses_initial=False))  # with no fix, it only sums the gyros
    idle.run_block(samples)
    earth_turn = about_z(earth.EARTH_RATE_RAD_S * (samples[-1, TIME] - samples[0, TIME]))
    return compose(compose(earth_turn, quat_eb), inverse(quat(idle.engine["turned"])))


def _with_tilt_of(f: Filter, quat_eb: Quat) -> Quat:
    """Return the filter's attitude, turned about the vertical to match another."""
    to_ecef = enu_quat_at(view_of(f).position_ecef)
    own, other = (compose(inverse(to_ecef), q) for q in (attitude_in_ecef(f), quat_eb))
    return compose(to_ecef, compose(about_z(yaw_between(own, other)), own))


def _is_level(snapshot: Snapshot) -> bool:
    return (
        bool(snapshot.engines[0]["count"])
        and snapshot.t - snapshot.decisions.started_t > _LEVELLING_S
    )


def recover_start(
    settings: Settings, spool: Spool, blocks: Sequence[Block], is_first: bool
) -> tuple[int, Prior] | None:
    """Return the block at which to begin and the prior there, or None if heading is never found."""
    snapshots = _scout(settings, spool, blocks, Decisions(uses_initial=is_first))
    if not snapshots:
        return None
    early = next((snapshot for snapshot in snapshots if _is_level(snapshot)), snapshots[-1])
    started_t = next(s.decisions.started_t for s in snapshots if s.decisions.started_t > -math.inf)
    first = next(k for k, block in enumerate(blocks) if block.end_t > started_t - _LONGEST_LEAD_S)

    known = snapshots[-1].filters[0]
    quat_eb, gyro_bias = attitude_in_ecef(known), vec(known["gyro_bias"])
    later = np.empty((0, SAMPLE_COLUMNS))
    for k in reversed(range(first, len(snapshots))):
        samples = spool.read(blocks[k])[0]
        quat_eb = _carried_back(settings, quat_eb, np.vstack([samples, later]), gyro_bias)
        later = samples[:1]
        if k > first and _is_level(snapshots[k - 1]):  # gyros alone would let the tilt drift
            quat_eb = _with_tilt_of(snapshots[k - 1].filters[0], quat_eb)

    view, lead_s = view_of(early.filters[0]), early.t - float(later[0, TIME])
    velocity = combine(view.axes_ecef, view.velocity)
    speed_std = _VELOCITY_STD_M_S + norm(velocity)
    prior = Prior(
        position_ecef_m=add_scaled(view.position_ecef, -lead_s, velocity),
        position_std_m=(_POSITION_STD_M + lead_s * speed_std,) * 2,
        quat_eb=quat_eb,
        tilt_std_rad=_TILT_STD_RAD,
        heading_std_rad=_HEADING_STD_RAD,
        velocity_ecef_m_s=velocity,
        velocity_std_m_s=(speed_std,) * 2,
    )
    found_std = math.sqrt(covariance_of(known).diagonal()[GYRO:ACCEL].max())
    grade_std = imu_figures(settings).gyro_bias_rad_s
    if found_std < _LEARNT_SHARE * grade_std:
        std = min(_LOOSENESS * found_std, grade_std)
        prior = replace(prior, gyro_bias_rad_s=gyro_bias, gyro_bias_std_rad_s=std)
    return first, prior
