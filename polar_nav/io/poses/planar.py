"""`two_d_mode`: poses laid flat on their frame's x-y plane."""

import numpy as np

from polar_nav.core.algebra.vectors import Array

# Not zero, so that a covariance can still be inverted.
_FLAT_VARIANCE = 1e-6
_IS_FLAT = np.array([False, False, True, True, True, False])  # z, roll and pitch
_IS_KEPT = np.outer(~_IS_FLAT, ~_IS_FLAT).ravel()
_FLAT_COVARIANCE = np.diag(_FLAT_VARIANCE * _IS_FLAT).ravel()

# What an Odometry's numbers after the pose are multiplied by, and what is then added.
_FACTORS = np.concatenate([_IS_KEPT, ~_IS_FLAT, _IS_KEPT]).astype(float)
_TERMS = np.concatenate([_FLAT_COVARIANCE, np.zeros(6), _FLAT_COVARIANCE])


def flatten_poses(numbers: Array) -> None:
    """Zero z, roll and pitch in rows that start with a position and a quaternion x, y, z, w."""
    x, y, z, w = numbers[:, 3:7].T
    half_yaw = 0.5 * np.arctan2(2.0 * (x * y + w * z), w * w + x * x - y * y - z * z)
    sine, cosine = np.sin(half_yaw), np.cos(half_yaw)
    # The sign follows the full quaternion's, which is continuous through a yaw of 180°.
    sign = np.copysign(1.0, sine * z + cosine * w)
    numbers[:, 2:5], numbers[:, 5], numbers[:, 6] = 0.0, sign * sine, sign * cosine


def flatten_odometry(numbers: Array) -> None:
    """Flatten rows of an Odometry's numbers: the pose, the twist, and their covariances."""
    flatten_poses(numbers)
    numbers[:, 7:] = numbers[:, 7:] * _FACTORS + _TERMS
