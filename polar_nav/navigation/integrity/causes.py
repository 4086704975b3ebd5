"""Every cause that the Navigator counts or reports, with its level and its cure.

docs/troubleshooting.md lists them all. A text may name figures, which the monitor fills in.
"""

from polar_nav.core.imu.sampling import LARGEST_FORCE_M_S2, LARGEST_RATE_RAD_S, LONGEST_STEP_S
from polar_nav.navigation.results import ERROR, OK, WARNING

_RECEIVE_TIME = "Synchronize the clocks, or set use_receive_time: true."
_CHECK_SETUP = (
    "Check imu.grade, the IMU's units, gnss.delay and gnss.xyz: `polar-nav inspect` helps."
)

# fmt: off
CAUSES: dict[str, tuple[int, str]] = {
    "imu_invalid": (WARNING,
        f"Dropped an IMU sample that is not finite, or is past {LARGEST_RATE_RAD_S:g} rad/s or "
        f"{LARGEST_FORCE_M_S2:g} m/s². If rates are in degrees, set imu.gyro_unit: deg/s."),
    "imu_duplicate": (WARNING, "Dropped an IMU sample that repeats the stamp of the one before."),
    "imu_backward": (WARNING, "Dropped an IMU sample stamped before the one that it follows."),
    "imu_stray": (WARNING, "Dropped an IMU sample whose stamp is far from its neighbours'."),
    "imu_burst": (WARNING,
        "IMU samples are stamped in bursts, so they are spread out evenly. Stamps from the "
        "sensor's own clock would be more accurate."),
    "imu_gap": (WARNING, "Bridged a gap in the IMU samples, with a wider covariance."),
    "imu_long_gap": (WARNING,
        "The IMU's stamps skip ahead by more than imu.max_gap, so the filter aligns again."),
    "time_jump_back": (WARNING, "Time jumped back, so the filter starts again."),

    "no_fix": (OK, "Dropped a message without a fix: status -1, or a position of 0°, 0°."),
    "fix_unknown_status": (WARNING,
        "Dropped a fix with status -2 (unknown). If the driver never sets the status, set "
        "gnss.accept_unknown_status: true."),
    "fix_invalid": (WARNING, "Dropped a fix whose position or stamp is not finite or in range."),
    "fix_no_altitude": (OK, "A fix has no usable altitude, so it is fused horizontally."),
    "fix_default_std": (OK, "A fix has no usable covariance, so gnss.default_std stands in."),
    "fix_std_floored": (OK, "A fix claims a sigma under gnss.min_std, which stands in."),
    "fix_rejected": (WARNING, "Rejected a fix that lies more than gnss.gate from the prediction."),
    "altitude_rejected": (WARNING, "Rejected a fix's altitude, and fused the rest of it."),
    "velocity_invalid": (WARNING, "Dropped a GNSS velocity that is not finite."),
    "velocity_rejected": (WARNING,
        "Rejected a GNSS velocity. If many are, check gnss.delay and that the axes are east, "
        "north and up."),
    "heading_invalid": (WARNING, "Dropped a heading that is not finite, or has no useful sigma."),
    "heading_rejected": (WARNING,
        "Rejected a dual-antenna heading. If many are, check heading.offset_deg."),
    "wheel_speed_invalid": (WARNING, "Dropped a wheel speed that is not finite."),
    "wheel_speed_rejected": (WARNING,
        "Rejected a wheel speed. If many are, check wheel.scale and imu.rpy_deg."),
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

    # The rest are conditions, which last for a while, and are not counted.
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

for _kind, _name in (
    ("fix", "fix"),
    ("velocity", "GNSS velocity"),
    ("heading", "heading"),
    ("wheel_speed", "wheel speed"),
):
    CAUSES[f"{_kind}_late"] = (WARNING, f"Dropped a {_name} that came after gnss.max_lateness.")
    CAUSES[f"{_kind}_ahead"] = (WARNING, f"Dropped a {_name} stamped far ahead of the IMU.")
    CAUSES[f"{_kind}_duplicate"] = (OK, f"Dropped a {_name} that repeats an earlier stamp.")
    if _kind in ("velocity", "heading"):
        CAUSES[f"{_kind}_at_pole"] = (OK, f"Left out a {_name} too near the pole for true north.")
