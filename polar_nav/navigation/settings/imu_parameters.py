"""The parameters that describe the IMU."""

from polar_nav.navigation.parameters.parameter import (
    ANGLES,
    LEVER_ARM,
    ZEROS,
    choice,
    number,
    numbers,
)
from polar_nav.navigation.parameters.units import ACCEL_UNITS_M_S2, GYRO_UNITS_RAD_S

_BY_GRADE = " Unset, it follows `imu.grade`."
_BY_SAMPLES = " Unset, clipping is found from the samples."

# fmt: off
IMU_PARAMETERS = (
    choice("imu.grade", ("consumer", "industrial", "tactical", "navigation"),
           "Preset for the IMU's error figures."),
    choice("imu.sampling", ("instant", "mean"),
           "`mean` where a sample is the mean over the interval ending at its stamp."),
    numbers("imu.rpy_deg", ZEROS, "°", ANGLES,
            "The IMU's orientation in base_link: roll, pitch and yaw, as in URDF."),
    numbers("imu.xyz", ZEROS, "m", LEVER_ARM, "The IMU's position in base_link."),
    choice("imu.gyro_unit", tuple(GYRO_UNITS_RAD_S), "Unit of the IMU's angular rates."),
    choice("imu.accel_unit", tuple(ACCEL_UNITS_M_S2), "Unit of the IMU's specific force."),
    number("imu.gyro_noise", None, "°/√h", (1e-6, 100.0), "Angle random walk." + _BY_GRADE),
    number("imu.accel_noise", None, "µg/√Hz", (1e-3, 1e5),
           "Accelerometer noise density." + _BY_GRADE),
    number("imu.gyro_bias", None, "°/h", (1e-6, 1e5), "Gyro bias at turn-on." + _BY_GRADE),
    number("imu.accel_bias", None, "µg", (1e-3, 5e5),
           "Accelerometer bias at turn-on." + _BY_GRADE),
    number("imu.gyro_instability", None, "°/h", (0.0, 1e4),
           "How far the gyro bias wanders in `imu.bias_time`." + _BY_GRADE),
    number("imu.accel_instability", None, "µg", (0.0, 1e5),
           "How far the accelerometer bias wanders in `imu.bias_time`." + _BY_GRADE),
    number("imu.bias_time", None, "s", (1.0, 1e6),
           "Time over which the instabilities are stated." + _BY_GRADE),
    number("imu.vibration_gain", None, "", (0.0, 10.0),
           "Share of the measured vibration that counts as noise." + _BY_GRADE),
    number("imu.max_gap", 2.0, "s", (0.25, 10.0),
           "Longest IMU gap that is bridged. After a longer one the filter aligns again, "
           "unless the vehicle has stayed parked."),
    number("imu.gyro_range", None, "°/s", (1.0, 1e5), "The gyros' full scale." + _BY_SAMPLES),
    number("imu.accel_range", None, "g", (0.1, 1e3),
           "The accelerometers' full scale." + _BY_SAMPLES),
)
# fmt: on
