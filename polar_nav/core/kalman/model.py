"""The settings in the form that the kernels read: one record, in SI units and body axes."""

import numpy as np

MODEL = np.dtype(
    [
        ("is_mean", "i8"),  # whether a sample is the mean over its interval
        ("is_car", "i8"),
        ("chart_heading", "i8"),
        ("gyro_density", "f8"),  # rad²/s
        ("accel_density", "f8"),  # m²/s³
        ("gyro_bias_variance", "f8"),  # at turn-on
        ("gyro_walk_density", "f8"),  # rad²/s³
        ("accel_walk_density", "f8"),  # m²/s⁵
        ("vibration_gain", "f8"),
        ("antenna_lever", "f8", 3),  # from the IMU
        ("base_lever", "f8", 3),  # from the IMU
        ("baseline", "f8", 3),  # unit vector between the two antennas
        ("gate", "f8"),  # in sigmas
        ("fix_floor_m2", "f8"),
        ("wander_time", "f8"),
        ("fix_timeout", "f8"),
        ("enter_sin_lat", "f8"),
        ("leave_sin_lat", "f8"),
    ]
)
