"""Advice on what keeps a filter from starting, and on the stream of fixes."""

from collections.abc import Iterator

from polar_nav.core.algebra.vectors import norm, vec
from polar_nav.navigation.alignment.start import can_level
from polar_nav.navigation.health.causes import notice
from polar_nav.navigation.intake.intake import Intake
from polar_nav.navigation.results import Notice
from polar_nav.navigation.settings.values import Settings

_LATENCY_S = 0.3  # an offset this near a whole second is leap seconds or a time zone


_LATEST_S = 15.0  # further behind, they are likelier on GPS time or another clock
_LATE = "If they only arrive that late, raise gnss.max_lateness. Otherwise the clocks differ. "


def fix_stream_problems(intake: Intake, settings: Settings) -> Iterator[Notice]:
    fixes = intake.fixes
    if fixes.stalled_t == intake.timeline.estimator.t and not intake.screen["dropped_in_a_row"]:
        yield notice("imu_stopped", age=fixes.offset_s)
    for cause in fixes.causes:
        offset_s = fixes.offset_s + settings["gnss.clock_offset"]
        is_whole = cause == "clock_offset" and abs(offset_s - round(offset_s, 0)) < _LATENCY_S
        yield notice(
            cause,
            offset=abs(fixes.offset_s),
            late=_LATE if -_LATEST_S < fixes.offset_s < 0.0 else "",
            side="ahead of" if fixes.offset_s > 0.0 else "behind",
            setting=f"{offset_s:.0f}" if is_whole else f"{offset_s:.2f}",
        )


def awaited(intake: Intake, settings: Settings) -> Notice:
    """Say why there is no filter."""
    return notice("no_position", reason=_reason(intake, settings))


def _reason(intake: Intake, settings: Settings) -> str:
    estimator = intake.timeline.estimator
    motion, is_placed = estimator.engine["motion"], settings["initial.position"] is not None
    if not intake.fixes.count and not is_placed:
        return "No usable fix has come, and initial.position is not set."
    if not motion["samples"]:
        return "A usable IMU sample is awaited."
    if not intake.fixes.count:
        return "A fix is awaited, since initial.position holds only for the first start."
    if "clock_offset" in intake.fixes.causes:
        return "Fixes have come, but one on the IMU's clock is awaited."
    if not can_level(motion):
        force = norm(vec(motion["force"]["mean"]))
        return f"Fixes have come, but levelling awaits a force near 9.8 m/s², not {force:.1f}."
    if estimator.decisions.saved is not None:
        return "A fix is awaited, to confirm that the vehicle has stayed parked."
    return "Fixes have come before, and the filter starts at the next usable one."
