"""Every cause that the Navigator counts or reports, with its level and its cure.

A sensor's own are in its declaration. scripts/update_reference.py writes them all into
docs/troubleshooting.md. A text may name figures, which the monitor fills in.
"""

from collections.abc import Sequence
from typing import Any

from polar_nav.core.layouts import FIX
from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.health.imu_causes import IMU_CAUSES
from polar_nav.navigation.results import ERROR, OK, WARNING, Notice
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources import SOURCES
from polar_nav.navigation.sources.declaration import Source

Causes = dict[str, tuple[int, str]]

_MEND_CLOCKS = (
    "Synchronize the clocks, or set gnss.clock_offset: {setting}, or set use_receive_time: true."
)
_CHECK_SETUP = "Check imu.grade, gnss.delay and gnss.xyz: `polar-nav inspect` helps."

# fmt: off
_FILTER: Causes = {
    "before_imu": (OK, "Dropped readings from before the first IMU sample."),
    "before_command": (OK, "Dropped a reading from just before the heading or pose was set."),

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
        "Fixes are stamped {offset:.3f} s {side} the IMU, so they are dropped. {late}"
        + _MEND_CLOCKS),
    "fixes_ahead": (WARNING,
        "Fixes are stamped {offset:.3f} s ahead of the IMU, and held until it reaches them. Unless "
        "the IMU's messages are that slow to arrive, the clocks differ. " + _MEND_CLOCKS),
    "two_receivers": (WARNING,
        "The fixes take turns between two places or two sigmas, as from two receivers on one "
        "topic. Give each its own topic, and list the second in `sensors`."),
    "imu_stopped": (ERROR, "The IMU has stopped: the fixes are {age:.0f} s past its last sample."),
    "no_position": (WARNING, "There is no position yet. {reason}"),
    "coasting": (WARNING, "No fix has been accepted for {age:.0f} s. {carrier}"),
    "aligning": (WARNING, "Heading is not known yet. {advice}"),
    "place_unconfirmed": (WARNING,
        "The saved state has resumed with no fix, so its place is unconfirmed until one comes."),
    "sensors_disagree": (WARNING,
        "The places that {names} give disagree, and the IMU sides with the first. If the fault "
        "came on slowly, that may be the false one. Check each one's xyz."),
    "sensors_silent": (OK, "No usable reading has lately come from {names}. Check the topic."),
    "not_smoothed": (WARNING,
        "Heading is never found in a stretch of the recording, so that stretch is not smoothed."),
    "source_suspect": (WARNING, "The {name} readings fail their test, and are held back."),
    "source_noisy": (WARNING,
        "The {name} readings scatter {factor:.1f} times as far as they claim, and are weighted "
        "accordingly. Check the driver's covariance."),
    "inconsistent": (WARNING,
        "The fixes are {surprise:.1f} times as far from the prediction as they should be. "
        + _CHECK_SETUP),
}
# fmt: on


def _timing(source: Source[Any]) -> Causes:
    name, noun = source.name, source.noun
    lead = "" if source.name in SOURCES else f"{source.sensor}: "
    return {
        f"{name}_late": (
            WARNING,
            f"{lead}Dropped a {noun} that came after {source.sensor}.max_lateness.",
        ),
        f"{name}_ahead": (WARNING, f"{lead}Dropped a {noun} stamped far ahead of the IMU."),
        f"{name}_duplicate": (OK, f"{lead}Dropped a {noun} that repeats an earlier stamp."),
    }


def _exclusions(channels: Sequence[str], mounting: Sequence[str] = ()) -> Causes:
    """Return the words for each channel, where its declaration has none of its own."""
    text = "The {} readings disagree with the IMU and the other sensors, so they are excluded."
    text += f" Check {' and '.join(filter(None, mounting[::-1]))}." if any(mounting) else ""
    return {f"{name}_excluded": (WARNING, text.format(name.replace("_", " "))) for name in channels}


def causes_of(source: Source[Any]) -> Causes:
    channels = source.channels[:1] if source.kind == FIX else source.channels
    return {**_exclusions(channels, source.mounting), **source.causes, **_timing(source)}


# By their headings in the documentation.
CAUSE_GROUPS: dict[str, Causes] = {
    "Conditions": _CONDITIONS,
    "The filter": _FILTER,
    "The IMU": IMU_CAUSES,
    "Assumptions": {
        k: c for a in ASSUMPTIONS for k, c in (_exclusions(a.channels) | dict(a.causes)).items()
    },
    **{source.title: causes_of(source) for source in SOURCES.values()},
}
CAUSES: Causes = {name: c for group in CAUSE_GROUPS.values() for name, c in group.items()}


def all_causes(settings: Settings) -> Causes:
    """Return CAUSES with those of the `sensors`."""
    sources = sources_of(settings).values()
    return {name: c for source in sources for name, c in causes_of(source).items()} | CAUSES


def notice(cause: str, causes: Causes = CAUSES, /, **figures: object) -> Notice:
    level, text = causes[cause]
    return Notice(cause, level, text.format(**figures))
