"""The causes that the IMU's stream shows by itself, with their levels and cures."""

from polar_nav.core.imu.sampling import LARGEST_FORCE_M_S2, LARGEST_RATE_RAD_S, LONGEST_STEP_S
from polar_nav.navigation.results import ERROR, WARNING

_ABSENT = "or marked absent by a covariance that starts with -1"

# fmt: off
IMU_CAUSES: dict[str, tuple[int, str]] = {
    "imu_invalid": (WARNING,
        f"Dropped an IMU sample that is not finite, or is past {LARGEST_RATE_RAD_S:g} rad/s or "
        f"{LARGEST_FORCE_M_S2:g} m/s². If rates are in degrees, set imu.gyro_unit: deg/s."),
    "imu_incomplete": (WARNING, "Dropped an IMU message that lacks its rates or its force."),
    "imu_duplicate": (WARNING,
        "Dropped an IMU sample that repeats the stamp of the one before. Look for two publishers."),
    "imu_backward": (WARNING, "Dropped an IMU sample stamped before the one that it follows."),
    "imu_stray": (WARNING,
        "Dropped an IMU sample whose stamp is far from its neighbours', or the first after a gap."),
    "imu_burst": (WARNING,
        "IMU samples are stamped in bursts, so they are spread out evenly. Stamps from the "
        "sensor's own clock, or a lower latency on the serial port, would be more accurate."),
    "imu_gap": (WARNING,
        "Bridged a gap in the IMU samples, with a wider covariance. If many are, check the link."),
    "imu_long_gap": (WARNING,
        "The IMU's samples skip more than imu.max_gap, so the filter aligns again, unless the "
        "vehicle has stayed parked."),
    "time_jump_back": (WARNING, "Time jumped back, so the filter starts again."),
    "imu_stuck": (ERROR,
        "The IMU is stuck: it repeats one frozen sample under fresh stamps. That is no IMU, so "
        "there is no solution until it changes. Restart its driver, and check its cable."),
    "imu_axis_stuck": (ERROR,
        "Part of the IMU is stuck at one value. The motion that it misses counts as uncertainty. "
        "Restart its driver, or replace the sensor."),
    "imu_clipped": (WARNING,
        "The IMU is clipped: it saturates at its full scale. The motion that it misses counts as "
        "uncertainty. Choose a wider range in its driver, or damp the vibration."),

    # The rest are conditions, which last for a while, and are not counted.
    "no_imu": (ERROR, "No usable IMU sample has come."),
    "imu_unusable": (ERROR,
        "The last {dropped} IMU samples were all dropped. Stamps must advance, by at most "
        f"{LONGEST_STEP_S:g} s a sample, and values must be finite. If the stamps are zero, set "
        "use_receive_time: true."),
    "imu_no_rates": (ERROR,
        f"The IMU's messages have no angular velocity: it is NaN, {_ABSENT}. Use the topic that "
        "has the gyros' rates too."),
    "imu_no_force": (ERROR,
        f"The IMU's messages have no linear acceleration: it is NaN, {_ABSENT}. Use the topic that "
        "has the accelerometers' force too."),
    "imu_alternating": (ERROR,
        "The IMU's rates and force come in alternate messages. Have its driver unite them in one."),
    "accel_in_g": (ERROR,
        "The specific force is {force:.2f} m/s², not 9.8, so it is in g. Set imu.accel_unit: g."),
    "gravity_removed": (ERROR,
        "The specific force is {force:.2f} m/s², not 9.8: gravity has been removed from it. "
        "Have the driver publish the raw acceleration."),
    "accel_too_large": (ERROR,
        "The specific force is {force:.0f} m/s², not 9.8. Check imu.accel_unit."),
    "gyro_in_degrees": (ERROR,
        "The angular rate averages {rate:.1f} rad/s. If it is in degrees, set "
        "imu.gyro_unit: deg/s."),
    "force_not_gravity": (ERROR,
        "The specific force is {force:.2f} m/s², not 9.8, in the unit that the log or a parameter "
        "states. If that unit is right, the accelerometers are faulty or the vehicle is falling."),
    "rate_too_high": (ERROR,
        "The angular rate averages {rate:.1f} rad/s, in the unit that the log or a parameter "
        "states. If that unit is right, the gyros are faulty or the vehicle is spinning."),
    "imu_mounting": (WARNING,
        "Gravity says that the IMU's {up_axis} axis points up. Position is right regardless, but "
        "attitude is not the vehicle's. Set imu.rpy_deg, perhaps to {rpy}; `polar-nav inspect` "
        "also finds the yaw."),
    "imu_range_exceeded": (WARNING,
        "The IMU reads well past {name}, which is in {unit}. So that is set aside, and clipping is "
        "found from the samples."),
}
# fmt: on
