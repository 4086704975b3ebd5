"""The installation as the filter's calibration states learn it, written as parameters."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from polar_nav.inspection.estimates.trials import Trials, stamp_lag_s
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.navigation.results import Calibration
from polar_nav.navigation.settings.values import PARAMETERS, Settings, parameters_of

DELAY, LEVER_ARM = "GNSS delay", "Lever arm"

# Priors that leave these states free, and floors under the sigmas that are written.
_WIDE = {"gnss.delay_std": 0.3, "gnss.xyz_std": 0.5}
_LEAST = {"gnss.delay_std": 0.005, "gnss.xyz_std": 0.02}
_LEARNT = 0.5  # of the prior's sigma
_DOUBT = 2.0  # on real data the filter's sigmas of these are too small
_SIGMAS = 3.0  # within which the lever arm in use is kept, as the filter itself keeps it
_MOST_PASSES = 5
_SETTLED_S = 0.03


def freed(settings: Settings) -> Settings:
    return settings.updated({name: std for name, std in _WIDE.items() if settings[name] is None})


def timing(settings: Settings, lag_s: float) -> dict[str, float]:
    """Return the parameters for a lag of the stamps. One too large is an offset of the clock."""
    lowest_s, highest_s = PARAMETERS["gnss.delay"].ranges[0]
    delay_s = round(lag_s - settings["gnss.clock_offset"], 3) + 0.0
    if lowest_s <= delay_s <= highest_s:
        return {"gnss.delay": delay_s}
    offset_s = float(round(lag_s))
    return {"gnss.delay": round(lag_s - offset_s, 3) + 0.0, "gnss.clock_offset": offset_s}


def searched_lag_s(trials: Trials, settings: Settings, starts_s: Iterable[float]) -> float:
    """Return the lag to linearize about: the best of those on which repeated runs settle."""
    results = []
    for lag_s in starts_s:
        for _ in range(_MOST_PASSES):
            now = freed(settings).updated(timing(settings, lag_s))
            trial = trials.run(now)
            delay = trial.calibration.get("gnss.delay")
            if delay is None or not _is_learnt(delay)[0]:
                break
            change_s = delay.value[0] - now["gnss.delay"]
            if abs(change_s) < max(_SETTLED_S, delay.std[0]):
                break
            lag_s += change_s
        results.append((trial.miss_m, stamp_lag_s(now)))
    return min(results)[1]


def calibration_findings(trials: Trials, settings: Settings, lag_s: float) -> list[Finding]:
    """Run with every sensor, from the stated values but for the lag."""
    start = freed(settings).updated(timing(settings, lag_s))
    learnt = dict(trials.run(start, every_source=True).calibration)
    mounting = learnt.get("imu.rpy_deg")
    if mounting and (turned := _other_finding(mounting, start).values):
        # The others are stated in base_link's axes, so they are learnt again in the new ones.
        learnt = trials.run(start.updated(turned), every_source=True).calibration | {
            mounting.name: mounting
        }
    drift = learnt.pop("gnss.delay_drift", None)
    duration_s = float(np.ptp(trials.excerpt.fix_t))
    return [
        _delay_finding(learnt.pop("gnss.delay", None), drift, duration_s, settings, start),
        _lever_arm_finding(learnt.pop("gnss.xyz", None), start),
        *(_other_finding(each, start) for each in learnt.values()),
    ]


def _delay_finding(
    delay: Calibration | None,
    drift: Calibration | None,
    duration_s: float,
    settings: Settings,
    start: Settings,
) -> Finding:
    if _is_fixed(start, "gnss.delay"):
        return Finding(DELAY, "As given, and not checked.")
    if delay is None or not _is_learnt(delay)[0]:
        return unknown(
            DELAY,
            "It shows only while the vehicle turns or changes speed by much more than the fixes' "
            "noise.",
        )
    text, half_s = _stated(delay), 0.0
    if drift is not None and drift.value[0]:
        text += f" That is at the end, for it drifts by {_stated(drift)} The mean is set."
        half_s = 0.5e-6 * drift.value[0] * duration_s
    values = timing(settings, start["gnss.clock_offset"] + delay.value[0] - half_s)
    if "gnss.clock_offset" in values:
        text += f" That is on top of {start['gnss.clock_offset']:g} s between two clocks."
    return Finding(DELAY, text, values | _sigma(delay, start, half_s))


def _lever_arm_finding(lever: Calibration | None, start: Settings) -> Finding:
    if _is_fixed(start, "gnss.xyz"):
        return Finding(LEVER_ARM, "As given, and not checked.")
    if lever is None or not (is_learnt := _is_learnt(lever)).any():
        text = "It shows only in turns that move the antenna by more than the fixes' noise."
        return Finding(LEVER_ARM, text, hints={"gnss.xyz": start["gnss.xyz"]}, is_known=False)
    text = f"The antenna is at {_stated(lever)} Only its place against imu.xyz shows."
    if hidden := [axis for axis, shows in zip("xyz", is_learnt, strict=True) if not shows]:
        text += f" Measure {' and '.join(hidden)}, which the motion hides."
    apart_m = np.abs(np.subtract(lever.value, start["gnss.xyz"]))
    is_set = is_learnt & (apart_m > _SIGMAS * np.array(lever.std))
    xyz = np.where(is_set, np.round(lever.value, 3) + 0.0, start["gnss.xyz"])
    return Finding(LEVER_ARM, text, {"gnss.xyz": tuple(xyz.tolist())} | _sigma(lever, start))


def _other_finding(learnt: Calibration, start: Settings) -> Finding:
    """It is set if it is a parameter, and differs from the stated one by more than chance."""
    subject, text = learnt.name, f"Estimated at {_stated(learnt)}"
    if learnt.name not in parameters_of(start):
        return Finding(subject, text)
    value, std = np.array(learnt.value), np.array(learnt.std)
    stated = start[learnt.name]
    if stated is not None and not (np.abs(value - stated) > _DOUBT * std).any():
        return Finding(subject, f"{text} That is within two sigmas of the value in use.")
    low, high = np.transpose(parameters_of(start)[learnt.name].ranges)
    numbers = [_rounded(x, s) for x, s in zip(value.clip(low, high).tolist(), std, strict=True)]
    return Finding(
        subject, text, {learnt.name: numbers[0] if len(numbers) == 1 else tuple(numbers)}
    )


def _is_fixed(settings: Settings, name: str) -> bool:
    return settings[f"{name}_std"] == 0.0 or settings["filter.states"] == "paper"


def _is_learnt(learnt: Calibration) -> np.ndarray:
    return np.array(learnt.std) < _LEARNT * _WIDE[f"{learnt.name}_std"]


def _sigma(learnt: Calibration, start: Settings, spread: float = 0.0) -> dict[str, Any]:
    name = f"{learnt.name}_std"
    std = math.hypot(min(_DOUBT * max(learnt.std), start[name]), _LEAST[name], spread)
    return {name: float(f"{min(std, _WIDE[name]):.2g}")}


def _rounded(value: float, std: float) -> float:
    """Keep two digits of the sigma."""
    return round(value, 1 - math.floor(math.log10(std)) if std > 1e-9 else 6) + 0.0


def _stated(learnt: Calibration) -> str:
    pairs = zip(learnt.value, learnt.std, strict=True)
    text = ", ".join(f"{_rounded(value, std):g} ± {std:.2g}" for value, std in pairs)
    return f"{text} {learnt.unit}".rstrip() + "."
