"""The parameters that shape the solution. Each sensor declares its own, in navigation/sources."""

from polar_nav.navigation.settings.parameter import (
    ANGLES,
    GEODETIC_RANGES,
    LEVER_ARM,
    ZEROS,
    choice,
    number,
    numbers,
)
from polar_nav.navigation.settings.units import ACCEL_UNITS_M_S2, GYRO_UNITS_RAD_S

_BY_GRADE = " Unset, it follows `imu.grade`."

# fmt: off
ENGINE_PARAMETERS = (
    number("frequency", 50.0, "Hz", (0.0, 10_000.0),
           "Output rate, by stamps. 0 gives every IMU sample."),
    choice("vehicle", ("any", "car"),
           "`car` adds the no-sideslip and standstill constraints."),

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
           "Longest IMU gap that is bridged. After a longer one the filter aligns again."),

    choice("frame.mode", ("auto", "geographic", "grid"),
           "Navigation frame. `auto` chooses by latitude."),
    number("frame.enter_latitude", 70.0, "°", (2.0, 89.0),
           "Latitude, north or south, past which `auto` takes the grid frame."),
    number("frame.leave_latitude", 68.0, "°", (1.0, 89.0),
           "Latitude below which `auto` returns to the geographic frame."),
    number("frame.switch_at", None, "s", (0.0, 1e9),
           "Time after the first IMU sample at which to change frame, starting from "
           "`frame.mode`. For experiments."),
    choice("frame.covariance", ("transform", "keep", "reset"),
           "What a switch does to the covariance. `keep` and `reset` are baselines."),
    choice("frame.grid_heading", ("paper", "chart"),
           "`chart` publishes the aviation charts' grid heading, true heading ∓ longitude."),

    numbers("initial.position", None, "°, °, m", GEODETIC_RANGES,
            "Latitude, longitude and height of base_link at the first IMU sample."),
    numbers("initial.velocity", None, "m/s", ((-8000.0, 8000.0),) * 3,
            "East, north and up velocity at the first IMU sample."),
    numbers("initial.attitude_deg", None, "°", ANGLES,
            "Roll, pitch and true heading at the first IMU sample."),
    number("initial.position_std", 3.0, "m", (1e-4, 1e5), "Sigma of `initial.position`."),
    number("initial.velocity_std", 0.3, "m/s", (1e-5, 1e3), "Sigma of `initial.velocity`."),
    numbers("initial.attitude_std_deg", (1.0, 3.0), "°", ((1e-6, 20.0),) * 2,
            "Tilt and heading sigma of `initial.attitude_deg`."),
)
# fmt: on
