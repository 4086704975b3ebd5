"""A ship's heave: the height of one of its points above that point's recent mean.

The solution's height follows the fixes, which wander by more than the waves are high. So the
vertical acceleration is integrated afresh, without the filter's corrections. That gives heave plus
an inertial drift, which a small Kalman filter tells apart by their spectra. Unlike a high-pass
filter, it has next to no phase error in the band of the waves.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.vectors import ZERO, Array, Records, Vec
from polar_nav.io.products import geometry
from polar_nav.navigation.settings.values import Settings, imu_figures

SETTLING_S = 60.0  # of unbroken rows, before the drift is known well enough
HINDSIGHT_S = 90.0  # past which later rows tell nothing more

_STEP_S = 0.5
_LONGEST_ROW_STEP_S = 1.2
_WAVE_RAD_S, _WAVE_DAMPING, _WAVE_DENSITY = 0.6, 0.2, 0.1  # metres high, mostly at 6 to 15 s
_LEAST_NOISE_M_S_RTS, _LEAST_WALK_M_S2_RTS = 1e-3, 3e-5  # rows are noisier than the IMU
_START_STD = (10.0, 3.0, 0.3, 1.0, 1.0, 2.0, 1.0)
_HEIGHT_M2 = 1e-4  # for ripples that are faster than the step
_JUMP_SIGMAS, _SCATTER_SHARE = 4.0, 0.01

# The drift, its rate and its acceleration; then two resonators in series, which end in the heave.
_SEEN = np.array([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])


def _wave_model(noise_m_s_rts: float, walk_m_s2_rts: float) -> tuple[Array, Array]:
    """Return the transition and the process noise over one step."""
    rates = np.diag([1.0, 1.0, 0.0, 1.0, 0.0, 1.0], 1)
    rates[4, 3:5] = rates[6, 5:7] = -(_WAVE_RAD_S**2), -2.0 * _WAVE_DAMPING * _WAVE_RAD_S
    rates[6, 4] = 1.0
    terms = (np.linalg.matrix_power(rates * _STEP_S / 2, k) / math.factorial(k) for k in range(12))
    half = np.sum(list(terms), axis=0)
    density = np.diag([0.0, noise_m_s_rts**2, walk_m_s2_rts**2, 0.0, _WAVE_DENSITY, 0.0, 0.0])
    return half @ half, half @ density @ half.T * _STEP_S


class _Step(NamedTuple):
    """One update of the drift's filter, with what a backward pass needs."""

    number: int  # counted over all stretches
    state: Array
    covariance: Array
    gain: Array
    weighted_innovation: float
    age_s: float  # of its stretch of unbroken rows


class Heights(NamedTuple):
    """Rows' heights with their drift, each with the step before it and the time since that."""

    height_m: Array
    step: np.ndarray
    since_s: Array
    age_s: Array  # of the stretch


class Heave:
    """Give it all rows of base_link in order. `xyz` is the point, in base_link."""

    def __init__(self, settings: Settings, xyz: Vec = ZERO, is_smoothed: bool = False) -> None:
        self._imu_xyz = np.array(settings["imu.xyz"])
        self._lever_m = np.array(xyz) - self._imu_xyz
        imu = imu_figures(settings)
        noise = math.hypot(imu.accel_noise_m_s_rts, _LEAST_NOISE_M_S_RTS)
        walk = math.hypot(imu.accel_walk_m_s2_rts, _LEAST_WALK_M_S2_RTS)
        self._transition, self._noise = _wave_model(noise, walk)
        self._quiet_m2_s3 = max(3.5 * imu.accel_noise_m_s_rts, 2.0 * _LEAST_NOISE_M_S_RTS) ** 2
        if is_smoothed:  # such a velocity has no corrections in it
            self._quiet_m2_s3 = 0.0
        self._steps: deque[_Step] = deque()
        self._count, self._is_quiet = 0, True
        self._t = -math.inf  # this and the next are of the last row
        self._climb = self._accel = self._lever = 0.0

    def live(self, rows: Records) -> Array:
        """Return the heave as it is known at each row's own time. It is NaN while it settles."""
        heights = self.take(rows)
        heave_m = self._less_drift(heights, np.array([step.state for step in self._steps]))
        self.forget_before(self._count - 1)
        return np.where(heights.age_s < SETTLING_S, np.nan, heave_m)

    def take(self, rows: Records) -> Heights:
        """Follow some more rows, whose heave `in_hindsight` can give later."""
        body = geometry.body_axes(rows)
        vertical = geometry.enu_axes(rows)[:, 2]
        up = geometry.along(body, vertical)
        climb_m_s = (vertical * geometry.vectors(rows, geometry.VELOCITY)).sum(1)
        climb_m_s += (up * np.cross(geometry.turn_rad_s(rows, body), self._imu_xyz)).sum(1)
        force_m_s2 = (up * geometry.vectors(rows, geometry.FORCE)).sum(1)
        accel_m_s2 = force_m_s2 - geometry.gravity_m_s2(rows)
        bias_m_s2, lever_m = rows["baz"] * up[:, 2], up @ self._lever_m
        columns = (rows["t"], climb_m_s, accel_m_s2, bias_m_s2, lever_m)
        found = np.array(list(map(self._advance, *(c.tolist() for c in columns)))).reshape(-1, 4)
        return Heights(found[:, 0], found[:, 1].astype(int), found[:, 2], found[:, 3])

    def in_hindsight(self, parts: list[Heights]) -> list[Array]:
        """Return the heave of earlier rows, given all since, by Bryson and Frazier's smoother."""
        states, is_last = [], True
        for step in reversed(self._steps):
            if is_last:
                adjoint = np.full(len(_SEEN), 0.0 if step.age_s >= SETTLING_S else np.nan)
            states.append(step.state + step.covariance @ adjoint)
            adjoint = adjoint + _SEEN * (step.weighted_innovation - step.gain @ adjoint)
            adjoint, is_last = adjoint @ self._transition, not step.age_s
        smoothed = np.array(states[::-1])
        return [self._less_drift(heights, smoothed) for heights in parts]

    def time_since_s(self, heights: Heights) -> float:
        """Return how much has been followed since the last of some rows."""
        return (self._count - int(heights.step[-1])) * _STEP_S

    def forget_before(self, number: int) -> None:
        while self._steps and self._steps[0].number < number:
            self._steps.popleft()

    def _less_drift(self, heights: Heights, states: Array) -> Array:
        if not len(heights.step):
            return heights.height_m
        drift, rate, change = states[heights.step - self._steps[0].number, :3].T
        since_s = heights.since_s
        return heights.height_m - drift - since_s * (rate + 0.5 * since_s * change)

    def _advance(
        self, t: float, climb: float, accel: float, bias: float, lever: float
    ) -> tuple[float, int, float, float]:
        """Take the IMU's vertical motion at one row, and the point's height above the IMU."""
        dt = t - self._t
        if not 0.0 < dt <= _LONGEST_ROW_STEP_S:
            self._start_t = self._step_t = t
            self._rate = self._height = self._jerk = self._scatter_m2_s4 = 0.0
            self._update(lever)
        else:
            change, felt = climb - self._climb, 0.5 * (accel + self._accel) * dt
            # The rows' accelerations are single samples, which alias any vibration. Where there
            # is some, they stand in for the velocity only when the filter has made that jump.
            limit_m2_s3 = self._quiet_m2_s3 * (
                1.0 if self._is_quiet else 0.4
            )  # so as not to dither
            self._is_quiet = self._scatter_m2_s4 * dt < limit_m2_s3
            is_jump = (change - felt) ** 2 > (_JUMP_SIGMAS * dt) ** 2 * self._scatter_m2_s4
            if self._is_quiet or is_jump:
                change = felt
            jerk = accel - self._accel
            scatter = (jerk - self._jerk) ** 2 / 6.0  # of one sample, from a second difference
            self._scatter_m2_s4 += _SCATTER_SHARE * (scatter - self._scatter_m2_s4)
            change += bias * dt  # its estimate moves with the fixes too
            before = self._height + self._lever
            self._height += dt * (self._rate + 0.5 * change - jerk * dt / 12.0)
            self._rate, self._jerk = self._rate + change, jerk
            while self._step_t + _STEP_S <= t:
                self._step_t += _STEP_S
                now = self._height + lever
                self._update(now + (before - now) * (t - self._step_t) / dt)
        self._t, self._climb, self._accel, self._lever = t, climb, accel, lever
        return self._height + lever, self._count - 1, t - self._step_t, t - self._start_t

    def _update(self, height_m: float) -> None:
        if not (age_s := self._step_t - self._start_t):
            state, covariance = np.zeros(len(_SEEN)), np.diag(np.square(_START_STD))
            state[0] = height_m
        else:
            last, transition = self._steps[-1], self._transition
            state = transition @ last.state
            covariance = transition @ last.covariance @ transition.T + self._noise
        shared = covariance @ _SEEN
        variance_m2, innovation_m = shared @ _SEEN + _HEIGHT_M2, height_m - state @ _SEEN
        gain = shared / variance_m2
        covariance = covariance - np.outer(gain, shared)
        covariance = 0.5 * (covariance + covariance.T)
        state = state + gain * innovation_m
        weighted = innovation_m / variance_m2
        self._steps.append(_Step(self._count, state, covariance, gain, weighted, age_s))
        self._count += 1
