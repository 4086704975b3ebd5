"""Every cause that the Navigator counts or reports, with its level and its cure.

A sensor's own are in its declaration. scripts/update_reference.py writes them all into
docs/troubleshooting.md. A text may name figures, which the monitor fills in.
"""

from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.channels import CHANNEL_NAMES
from polar_nav.navigation.health.imu_causes import IMU_CAUSES
from polar_nav.navigation.results import ERROR, OK, WARNING, Notice
from polar_nav.navigation.sources import SOURCES

Causes = dict[str, tuple[int, str]]

_MEND_CLOCKS = (
    "Synchronize the clocks, or set gnss.clock_offset: {setting}, or set use_receive_time: true."
)
_CHECK_SETUP = "Check imu.grade, gnss.delay and gnss.xyz: `polar-nav inspect` helps."

# fmt: off
_FILTER: Causes = {
    "before_imu": (OK, "Dropped readings from before the first IMU sample."),
    "before_command": (OK, "Dropped a reading from just before the heading or pose was set."),

    "fix_wander": (WARNING,
        "The fixes drew away from the prediction, and the filter followed them. If they often do, "
        "lower gnss.wander_time."),
    "altitude_wander": (WARNING,
        "The altitudes wander or jump by more than they claim. Height follows them, and the "
        "horizontal solution does not suffer."),
    "fix_jump": (WARNING, "The fixes jumped and stayed there, so the filter followed them."),
    "filter_drifted": (WARNING,
        f"The filter drifted from the fixes, and was brought back. {_CHECK_SETUP}"),
    "filter_lost": (WARNING,
        f"The filter was too far off to recover, and aligns again. {_CHECK_SETUP}"),
    "sources_suspected": (WARNING,
        "The other sources had drawn the solution from the fixes. That was undone, and each is "
        "used again once it agrees with them."),
    "heading_lost": (WARNING,
        "Heading is no longer known, and is being found again. A turn or a change of speed "
        "reveals it."),
    "calibration_contradicted": (WARNING,
        "The data contradict the stated {names}, so the solution now follows what they show. "
        "Check that value: the diagnostics and replay's summary give the learnt one."),
    "frame_switch": (OK, "Switched the navigation frame."),
    "frame_singular": (WARNING,
        "The forced frame is within 1° of its singular point, so the other one is used there."),
    "saved_state_resumed": (OK, "Resumed from the state saved, or held in a pause of the IMU."),
    "saved_state_contradicted": (WARNING,
        "The fixes or gravity contradict the saved state, so the filter aligns without it."),
}

# These last for a while, and are not counted.
_CONDITIONS: Causes = {
    "clock_offset": (ERROR,
        "Fixes are stamped {offset:.3f} s {side} the IMU, so they are dropped. " + _MEND_CLOCKS),
    "fixes_ahead": (WARNING,
        "Fixes are stamped {offset:.3f} s ahead of the IMU, and held until it reaches them. Unless "
        "the IMU's messages are that slow to arrive, the clocks differ. " + _MEND_CLOCKS),
    "two_receivers": (WARNING,
        "The fixes take turns between two places or two sigmas, as from two receivers on one "
        "topic. Give each its own topic, and use one."),
    "imu_stopped": (ERROR, "The IMU has stopped: the fixes are {age:.0f} s past its last sample."),
    "no_position": (WARNING, "There is no position yet. {reason}"),
    "coasting": (WARNING, "No fix has been accepted for {age:.0f} s."),
    "aligning": (WARNING, "Heading is not known yet. {advice}"),
    "not_smoothed": (WARNING,
        "Heading is never found in a stretch of the recording, so that stretch is not smoothed."),
    "fixes_noisy": (WARNING,
        "The fixes scatter at least {factor:.1f} times as far as they claim, and are weighted "
        "accordingly. Check the driver's covariance, or raise gnss.min_std."),
    "source_suspect": (WARNING, "The {name} readings fail their test, and are held back."),
    "source_noisy": (WARNING,
        "The {name} readings scatter {factor:.1f} times as far as they claim, and are weighted "
        "accordingly. Check the driver's covariance."),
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


def _exclusions(kind: int, mounting: str = "") -> Causes:
    """Return the words for each of a kind's channels, where its declaration has none of its own."""
    text = "The {} readings disagree with the IMU and the fixes, so they are excluded."
    text += f" Check {mounting}." if mounting else ""
    return {
        f"{name}_excluded": (WARNING, text.format(name.replace("_", " ")))
        for number, name in CHANNEL_NAMES.items()
        if number // 2 == kind and name != "altitude"
    }


# By their headings in the documentation.
CAUSE_GROUPS: dict[str, Causes] = {
    "Conditions": _CONDITIONS,
    "The filter": _FILTER,
    "The IMU": IMU_CAUSES,
    "Assumptions": {
        k: c for a in ASSUMPTIONS for k, c in (_exclusions(a.kind) | dict(a.causes)).items()
    },
    **{
        s.title: {**_exclusions(s.kind, s.mounting.rpy_deg), **s.causes, **_timing(s.name, s.noun)}
        for s in SOURCES.values()
    },
}
CAUSES: Causes = {name: c for group in CAUSE_GROUPS.values() for name, c in group.items()}


def notice(cause: str, **figures: object) -> Notice:
    level, text = CAUSES[cause]
    return Notice(cause, level, text.format(**figures))
