"""Every cause that the Navigator counts or reports, with its level and its cure.

A sensor's own are in its declaration. scripts/update_reference.py writes them all into
docs/troubleshooting.md. A text may name figures, which the monitor fills in.
"""

from polar_nav.core.imu.sampling import LARGEST_FORCE_M_S2, LARGEST_RATE_RAD_S, LONGEST_STEP_S
from polar_nav.navigation.results import ERROR, OK, WARNING
from polar_nav.navigation.sources import SOURCES

Causes = dict[str, tuple[int, str]]

_RECEIVE_TIME = "Synchronize the clocks, or set use_receive_time: true."
_CHECK_SETUP = (
    "Check imu.grade, the IMU's units, gnss.delay and gnss.xyz: `polar-nav inspect` helps."
)

# fmt: off
_IMU: Causes = {
    "imu_invalid": (WARNING,
        f"Dropped an IMU sample that is not finite, or is past {LARGEST_RATE_RAD_S:g} rad/s or "
        f"{LARGEST_FORCE_M_S2:g} m/s². If rates are in degrees, set imu.gyro_unit: deg/s."),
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
        "The IMU's stamps skip ahead by more than imu.max_gap, so the filter aligns again."),
    "time_jump_back": (WARNING, "Time jumped back, so the filter starts again."),
}

_FILTER: Causes = {
    "before_imu": (OK, "Dropped readings from before the first IMU sample."),
    "before_command": (OK, "Dropped a reading from just before the heading or pose was set."),

    "fix_wander": (OK, "The fixes kept to one side for a while, so the filter followed them."),
    "altitude_wander": (WARNING,
        "The altitudes wander or jump by more than they claim. Height follows them, and the "
        "horizontal solution does not suffer."),
    "fix_jump": (WARNING, "The fixes jumped and stayed there, so the filter followed them."),
    "filter_drifted": (WARNING,
        f"The filter drifted from the fixes, and was brought back. {_CHECK_SETUP}"),
    "filter_lost": (WARNING,
        f"The filter was too far off to recover, and aligns again. {_CHECK_SETUP}"),
    "heading_lost": (WARNING,
        "Heading is no longer known, and is being found again. A turn or a change of speed "
        "reveals it."),
    "frame_switch": (OK, "Switched the navigation frame."),
    "frame_singular": (WARNING,
        "The forced frame is within 1° of its singular point, so the other one is used there."),
    "saved_state_resumed": (OK, "Resumed from the saved state."),
    "saved_state_contradicted": (WARNING,
        "The fixes or gravity contradict the saved state, so the filter aligns without it."),
}

# These last for a while, and are not counted.
_CONDITIONS: Causes = {
    "no_imu": (ERROR, "No usable IMU sample has come."),
    "imu_unusable": (ERROR,
        "The last {dropped} IMU samples were all dropped. Stamps must advance, by at most "
        f"{LONGEST_STEP_S:g} s a sample, and values must be finite. If the stamps are zero, set "
        "use_receive_time: true."),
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
    "imu_mounting": (WARNING,
        "Gravity says that the IMU's {up_axis} axis points up. Position is right regardless, but "
        "attitude is not the vehicle's. Set imu.rpy_deg, perhaps to {rpy}; `polar-nav inspect` "
        "also finds the yaw."),
    "clock_offset": (ERROR,
        "Fixes are stamped {offset:.3f} s {side} the IMU, so they are dropped. " + _RECEIVE_TIME),
    "fixes_ahead": (WARNING,
        "Fixes are stamped {offset:.3f} s ahead of the IMU, and held until it reaches them. Unless "
        "the IMU's messages are that slow to arrive, the clocks differ. " + _RECEIVE_TIME),
    "no_position": (WARNING, "No usable fix has come, and initial.position is not set."),
    "coasting": (WARNING, "No fix has been accepted for {age:.0f} s."),
    "aligning": (WARNING, "Heading is not known yet. {advice}"),
    "not_smoothed": (WARNING,
        "Heading is never found in a stretch of the recording, so that stretch is not smoothed."),
    "fixes_noisy": (WARNING,
        "The fixes scatter at least {factor:.1f} times as far as they claim, and are weighted "
        "accordingly. Check the driver's covariance, or raise gnss.min_std."),
    "inconsistent": (WARNING,
        "The fixes are {surprise:.1f} times as far from the prediction as they should be. "
        + _CHECK_SETUP),
}
# fmt: on


def _timing(name: str, noun: str) -> Causes:
    return {
        f"{name}_late": (WARNING, f"Dropped a {noun} that came after gnss.max_lateness."),
        f"{name}_ahead": (WARNING, f"Dropped a {noun} stamped far ahead of the IMU."),
        f"{name}_duplicate": (OK, f"Dropped a {noun} that repeats an earlier stamp."),
    }


# By their headings in the documentation.
CAUSE_GROUPS: dict[str, Causes] = {
    "Conditions": _CONDITIONS,
    "The filter": _FILTER,
    "IMU samples": _IMU,
    **{s.title: {**s.causes, **_timing(s.name, s.noun)} for s in SOURCES.values()},
}
CAUSES: Causes = {name: c for group in CAUSE_GROUPS.values() for name, c in group.items()}
