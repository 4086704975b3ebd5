"""Word what the screen has found in the IMU's stream. The finding is the kernels' alone."""

import math
from collections.abc import Iterator

import numpy as np

from polar_nav.core.algebra.vectors import Record
from polar_nav.core.imu import sampling
from polar_nav.core.imu.channels import CHANNEL_NAMES
from polar_nav.core.imu.conditions import CONDITIONS, FASTEST_MEAN_RATE_RAD_S, mean_rate_square
from polar_nav.navigation.health.causes import notice
from polar_nav.navigation.results import WARNING, Notice
from polar_nav.navigation.settings.values import PARAMETERS, Settings

_MOST_DROPPED = 50
_SUSPECT_MEAN_RATE_RAD_S = 0.3
_CHANNELS_OF = {"imu_axis_stuck": "stuck_channels", "imu_clipped": "clipped_channels"}
# The causes that advise a unit, with its parameter and what to say instead once that is stated.
_UNIT_CAUSES = {
    "gyro_in_degrees": ("imu.gyro_unit", "rate_too_high"),
    "accel_in_g": ("imu.accel_unit", "force_not_gravity"),
    "accel_too_large": ("imu.accel_unit", "force_not_gravity"),
}

# The imu.rpy_deg that brings each axis of the IMU up with the least turning.
UPRIGHT_RPY_DEG = {
    "+z": (0, 0, 0), "-z": (180, 0, 0),
    "+y": (90, 0, 0), "-y": (-90, 0, 0),
    "+x": (0, -90, 0), "-x": (0, 90, 0),
}  # fmt: skip


def with_channels(said: Notice, screen: Record) -> Notice:
    """Name the channels, in a notice that is about some."""
    if said.cause not in _CHANNELS_OF:
        return said
    bits = screen["watch"][_CHANNELS_OF[said.cause]]
    names = ", ".join(name for k, name in enumerate(CHANNEL_NAMES) if bits >> k & 1)
    return said._replace(text=said.text.replace(". ", f", in {names}. ", 1))


def _figures(screen: Record, settings: Settings) -> dict[str, object]:
    watch = screen["watch"]
    k = int(np.abs(watch["mean_force"]).argmax())
    up_axis = ("+" if watch["mean_force"][k] > 0.0 else "-") + "xyz"[k]
    name = "imu.gyro_range" if watch["exceeded_channels"] & 0b111 else "imu.accel_range"
    return {
        "dropped": screen["dropped_in_a_row"],
        "force": watch["mean_force_norm"],
        "rate": math.sqrt(mean_rate_square(watch)),
        "up_axis": up_axis,
        "rpy": "another value" if any(settings["imu.rpy_deg"]) else list(UPRIGHT_RPY_DEG[up_axis]),
        "name": name,
        "unit": PARAMETERS[name].unit,
    }


def _why_no_samples(screen: Record) -> Iterator[str]:
    if screen["is_frozen"]:
        yield "imu_stuck"
    elif screen["dropped_in_a_row"] < _MOST_DROPPED:
        pass
    elif sampling.FAULTS[screen["last_drop"]] != "imu_incomplete":
        yield "imu_unusable"
    elif screen["alternations"] > sampling.ALTERNATING:
        yield "imu_alternating"
    else:
        yield "imu_no_force" if screen["content"] == sampling.ONLY_RATES else "imu_no_rates"
    if screen["steps"] < 0:
        yield "no_imu"


def imu_problems(screen: Record, settings: Settings, is_lost: bool) -> Iterator[Notice]:
    """Yield what is wrong now. `is_lost` says that the filter has lately given up."""
    watch = screen["watch"]
    causes = [cause for k, cause in enumerate(CONDITIONS) if watch["conditions"] >> k & 1]
    causes = [*_why_no_samples(screen), *causes]
    for cause in causes:
        if cause in _UNIT_CAUSES and _UNIT_CAUSES[cause][0] in settings.given:
            cause = _UNIT_CAUSES[cause][1]
        yield with_channels(notice(cause, **_figures(screen, settings)), screen)
    # Rates that the stream alone cannot convict are a guess, no graver than the loss itself.
    limit = FASTEST_MEAN_RATE_RAD_S if watch["rate_is_proven"] else _SUSPECT_MEAN_RATE_RAD_S
    is_open = is_lost and not causes and "imu.gyro_unit" not in settings.given
    if is_open and mean_rate_square(watch) > limit**2:
        yield notice("gyro_in_degrees", **_figures(screen, settings))._replace(level=WARNING)
