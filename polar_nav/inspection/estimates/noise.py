"""The IMU's noise, vibration and gyro bias, from its windows in SI units."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins.earth import EARTH_RATE_RAD_S
from polar_nav.inspection.finding import Finding, figure, unknown
from polar_nav.inspection.windows import SECONDS
from polar_nav.navigation.parameters.units import DEG_H_RAD_S, MICRO_G_M_S2

_STEADY_VARIANCE_RATIO = 4.0
_STILL_RAD_S = math.radians(0.5)  # the Allan deviation of a vehicle that only sways
_MEDIAN_SIGMA_PER_DEVIATION = 1.86  # for normal noise, from its median absolute deviation
_GYRO, _ACCEL = slice(0, 3), slice(3, 6)


class Bias(NamedTuple):
    """The least gyro bias that explains the rates at rest. With no heading, more may be hidden."""

    least_rad_s: float
    std_rad_s: float
    seconds: int

    @property
    def senses_earth_rate(self) -> bool:
        return self.least_rad_s + 2.0 * self.std_rad_s < EARTH_RATE_RAD_S * 2.0 / 3.0


def noise(windows: NDArray[np.void]) -> Finding:
    variances = [windows["allan_variance"][:, axes].mean(axis=1) for axes in (_GYRO, _ACCEL)]
    steady = [v[v <= _STEADY_VARIANCE_RATIO * np.percentile(v, 5)] for v in variances]
    gyro, accel = (math.sqrt(v.mean()) for v in steady)
    count = min(map(len, steady))
    # Successive differences overlap, which leaves two thirds of their degrees of freedom.
    spread = 2.0 / math.sqrt(2.0 * count * 3 * (SECONDS - 1) * 2.0 / 3.0)
    gyro, accel = math.degrees(gyro) * 60.0, accel / MICRO_G_M_S2
    text = (
        f"At most {figure(gyro)} °/√h and {figure(accel)} µg/√Hz (±{spread:.0%} at 95%), by the "
        f"Allan deviation at 1 s in the steadiest {count * SECONDS} s. Motion counts as noise."
    )
    return Finding("Noise", text, hints={"imu.gyro_noise": gyro, "imu.accel_noise": accel})


def vibration(windows: NDArray[np.void]) -> Finding:
    gyro, accel = (
        np.sqrt(np.percentile(windows["vibration_variance"][:, axes].mean(axis=1), [5, 50, 95]))
        for axes in (_GYRO, _ACCEL)
    )
    calm, usual, rough = (
        f"{math.degrees(w):.2g} °/s and {a:.2g} m/s²" for w, a in zip(gyro, accel, strict=True)
    )
    text = f"From sample to sample, RMS per axis: usually {usual}; calm {calm}; rough {rough}."
    return Finding("Vibration", text)


def gyro_bias(windows: NDArray[np.void], stride: int) -> Bias | None:
    """Compare the longest rest's mean rate with the earth's, about the vertical and across it."""
    is_still = windows["allan_variance"][:, _GYRO].sum(axis=1) < _STILL_RAD_S**2
    resting = windows[windows["is_parked"] & is_still]
    runs = np.split(resting, np.flatnonzero(np.diff(resting["index"]) > stride) + 1)
    rest = max(runs, key=len)
    if len(rest) < 3:
        return None
    # Medians, because a parked vehicle shifts now and then.
    rates = rest["mean"][:, _GYRO]
    rate, up = np.median(rates, axis=0), rest["mean"][:, _ACCEL].mean(axis=0)
    vertical = rate @ up / np.linalg.norm(up)
    level = math.sqrt(max(rate @ rate - vertical**2, 0.0))
    lat_rad = math.radians(rest["lat_deg"][0])
    least = math.hypot(
        vertical - EARTH_RATE_RAD_S * math.sin(lat_rad),
        level - EARTH_RATE_RAD_S * math.cos(lat_rad),
    )
    deviation = float(np.linalg.norm(np.median(np.abs(rates - rate), axis=0)))
    std = _MEDIAN_SIGMA_PER_DEVIATION * deviation / math.sqrt(len(rest))
    return Bias(least, std, len(rest) * SECONDS)


def bias_finding(bias: Bias | None) -> Finding:
    if bias is None:
        return unknown("Gyro bias", "The fixes never show the vehicle at rest for 30 s.")
    text = (
        f"At least {figure(bias.least_rad_s / DEG_H_RAD_S)} °/h, give or take "
        f"{figure(2.0 * bias.std_rad_s / DEG_H_RAD_S)} at 95%, from {bias.seconds} s at rest."
    )
    return Finding("Gyro bias", text)
