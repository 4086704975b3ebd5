"""The direction of travel in the body's axes. A level vector is a complex number."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from polar_nav.core.layouts import ALIGNING
from polar_nav.inspection.estimates.trials import resampled
from polar_nav.inspection.stretch import Stretch
from polar_nav.navigation.settings.values import Settings, imu_scales

LEAST_SPEED_M_S = 0.5
_LARGEST_HEADING_STD_DEG = 15.0
_LEAST_ROWS = 40
_LEAST_AGREEMENT = 0.7  # the length of the mean of the travel's unit vectors
_STEP_S = 2.0
_BLOCKS = 12
_WIDEST_DEG = 25.0


class Travel(NamedTuple):
    angle_deg: float  # anticlockwise from the body's forward axis
    basis: str  # how it was found, and how surely


def aligned(rows: NDArray[np.void]) -> NDArray[np.void]:
    return rows[(rows["status"] != ALIGNING) & (rows["std_heading"] < _LARGEST_HEADING_STD_DEG)]


def is_under_way(rows: NDArray[np.void]) -> bool:
    rows = aligned(rows)
    speed_m_s = np.linalg.norm([rows[f"v{name}"] for name in "xyz"], axis=0)
    return int(np.sum(speed_m_s > LEAST_SPEED_M_S)) >= _LEAST_ROWS


def by_velocity(rows: NDArray[np.void]) -> Travel | None:
    """Return None unless the solution mostly moves one way while its heading is known."""
    rows = aligned(rows)
    if len(rows) < _LEAST_ROWS:
        return None
    body_to_ecef = Rotation.from_quat(np.column_stack([rows[f"q{name}"] for name in "xyzw"]))
    velocity = body_to_ecef.inv().apply(np.column_stack([rows[f"v{name}"] for name in "xyz"]))
    level = velocity[:, 0] + 1j * velocity[:, 1]
    level = level[np.abs(level) > LEAST_SPEED_M_S]
    if len(level) < _LEAST_ROWS:
        return None
    mean = np.mean(level / np.abs(level))
    if abs(mean) < _LEAST_AGREEMENT:
        return None
    spread_deg = math.degrees(math.sqrt(max(-2.0 * math.log(abs(mean)), 0.0)))
    return Travel(math.degrees(np.angle(mean)), f"by its velocity (spread {spread_deg:.1f}°)")


def by_forces(excerpt: Stretch, settings: Settings, delay_s: float) -> Travel | None:
    """For a vehicle too slow to show its heading: a turn pushes across its way.

    Return None unless the level force is about as large as that predicts, which rules out
    vehicles that bank or go sideways.
    """
    t = excerpt.imu[:, 0]
    edges = np.arange(t[0], t[-1], _STEP_S)
    if len(edges) < 3 * _BLOCKS:
        return None
    sums = np.cumsum(excerpt.imu[:, 1:] * np.diff(t, prepend=t[0])[:, None], axis=0)
    middles = (edges[1:] + edges[:-1]) / 2.0
    means = np.column_stack([np.diff(np.interp(middles, t, total)) for total in sums.T]) / _STEP_S
    imu_to_body = Rotation.from_euler("xyz", settings["imu.rpy_deg"], degrees=True)
    gyro_scale, accel_scale = imu_scales(settings)
    rate = imu_to_body.apply(means[:, :3]) * gyro_scale
    force = imu_to_body.apply(means[:, 3:]) * accel_scale
    speed = np.linalg.norm(np.diff(excerpt.track_ecef_m(edges + delay_s), axis=0), axis=1) / _STEP_S
    expected = 1j * rate[:, 2] * (speed[1:] + speed[:-1]) / 2.0
    known = np.isfinite(expected)
    if np.count_nonzero(known) < 3 * _BLOCKS:
        return None
    expected, level = expected[known], force[known, 0] + 1j * force[known, 1]
    expected, level = expected - expected.mean(), level - level.mean()  # less the bias and trim
    products = level * expected.conj()
    total, power = products.sum(), np.sum(np.abs(expected) ** 2)
    if not 0.5 * power < abs(total) < 2.0 * power:
        return None
    draws = resampled(np.array([[part.sum() for part in np.array_split(products, _BLOCKS)]]))
    width_deg = math.degrees(np.percentile(np.abs(np.angle(draws / total)), 95))
    if width_deg > _WIDEST_DEG:
        return None
    basis = f"by the forces in turns (±{width_deg:.0f}° at 95%)"
    return Travel(math.degrees(np.angle(total)), basis)
