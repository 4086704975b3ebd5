"""The `odom` frame of REP 105, in which base_link drifts but never jumps.

Position is the integral of the solution's velocity in body axes, so no correction of position or
heading reaches it.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from polar_nav.core.algebra.rotations import (
    IDENTITY,
    Quat,
    compose,
    from_rotation_vector,
    inverse,
    normalized,
    rotate,
    to_rotation_vector,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    Z_AXIS,
    ZERO,
    Array,
    Records,
    Vec,
    add,
    add_scaled,
    cross,
    norm,
    scale,
    sub,
)
from polar_nav.io.poses.pose import numbers_of

_SLEW_RAD_S = math.radians(1.0)  # at which a correction of attitude may show
_GAP_STEPS, _GAP_MARGIN = 15, 3.0  # a gap over this many times the median is a correction
_POSE_VARIANCES, _TWIST, _TWIST_VARIANCES = slice(7, 43, 7), slice(43, 49), slice(49, 85, 7)


class _Motion(NamedTuple):
    t: float
    quat_eb: Quat
    velocity_b: Vec
    rate_b: Vec


class ContinuousOdom:
    """It starts level, at the origin and facing along x. Over a gap, the pose stands still."""

    def __init__(self, longest_step_s: float) -> None:
        self._longest_step_s = longest_step_s
        self._last: _Motion | None = None
        self._position_m, self._quat_ob = ZERO, IDENTITY
        self._gaps_rad_s = deque([0.0], maxlen=_GAP_STEPS)
        self._position_std_m = self._yaw_std_rad = 0.0

    def follow(self, rows: Records, odometry: Array) -> Array:
        """Return the numbers of each row's Odometry in odom, given those in `earth`."""
        out = odometry.copy()
        out[:, 7:43] = 0.0
        for k, (row, numbers) in enumerate(zip(rows, out, strict=True)):
            vx, vy, vz, wx, wy, wz = numbers[_TWIST].tolist()
            quat_eb = float(row["qw"]), float(row["qx"]), float(row["qy"]), float(row["qz"])
            now = _Motion(float(row["t"]), quat_eb, (vx, vy, vz), (wx, wy, wz))
            last, self._last = self._last, now
            roll, pitch = math.radians(row["roll"]), math.radians(row["pitch"])
            # The solution's pitch is nose up, which is about the right wing.
            tilted = compose(
                from_rotation_vector((0.0, -pitch, 0.0)), from_rotation_vector((roll, 0.0, 0.0))
            )
            up_b = unrotate(tilted, Z_AXIS)
            if last is None:
                self._quat_ob = tilted
            elif 0.0 < (dt_s := now.t - last.t) <= self._longest_step_s:
                self._step(last, now, up_b)
                # The errors of velocity and of the gyro's bias last, so their sigmas add up.
                variances = numbers[_TWIST_VARIANCES].tolist()
                self._position_std_m += math.sqrt(max(*variances[:3], 0.0)) * dt_s
                self._yaw_std_rad += math.sqrt(max(variances[5], 0.0)) * dt_s
            numbers[:7] = numbers_of((self._position_m, self._quat_ob))
            tilt_rad2 = _tilt_variance(odometry[k], rotate(quat_eb, up_b))
            yaw_rad2 = min(self._yaw_std_rad, math.pi) ** 2
            numbers[_POSE_VARIANCES] = [self._position_std_m**2] * 3 + [tilt_rad2] * 2 + [yaw_rad2]
        return out

    def _step(self, last: _Motion, now: _Motion, up_b: Vec) -> None:
        dt_s = now.t - last.t
        # The two rates miss any vibration between them. The solution's own turn holds every IMU
        # sample, but its corrections too. Vibration parts them at most steps, corrections at few.
        sensed = scale(0.5 * dt_s, add(last.rate_b, now.rate_b))
        gap = sub(to_rotation_vector(compose(inverse(last.quat_eb), now.quat_eb)), sensed)
        usual_rad_s = median(self._gaps_rad_s)
        self._gaps_rad_s.append(norm(gap) / dt_s)
        turn = add(sensed, _limited(gap, (_GAP_MARGIN * usual_rad_s + _SLEW_RAD_S) * dt_s))
        quat_ob = compose(self._quat_ob, from_rotation_vector(turn))

        levelling = _limited(cross(rotate(quat_ob, up_b), Z_AXIS), _SLEW_RAD_S * dt_s)
        quat_ob = normalized(compose(from_rotation_vector(levelling), quat_ob))
        velocities = add(rotate(self._quat_ob, last.velocity_b), rotate(quat_ob, now.velocity_b))
        self._position_m = add_scaled(self._position_m, 0.5 * dt_s, velocities)
        self._quat_ob = quat_ob


def _tilt_variance(odometry: Array, up: Vec) -> float:
    attitude = odometry[7:43].reshape(6, 6)[3:, 3:]
    return max(0.5 * float(attitude.trace() - (attitude @ up) @ up), 0.0)


def _limited(a: Vec, limit: float) -> Vec:
    return a if (length := norm(a)) <= limit else scale(limit / length, a)
