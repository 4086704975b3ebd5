"""The units that IMUs and their data sheets use, in SI."""

import math

STANDARD_GRAVITY_M_S2 = 9.80665
MICRO_G_M_S2 = 9.80665e-6
DEG_H_RAD_S = math.radians(1.0) / 3600.0

# By the values of `imu.gyro_unit` and `imu.accel_unit`. The first is the default.
GYRO_UNITS_RAD_S = {"rad/s": 1.0, "deg/s": math.radians(1.0)}
ACCEL_UNITS_M_S2 = {"m/s^2": 1.0, "g": STANDARD_GRAVITY_M_S2}
