"""Turn a scenario's legs into smooth speed, course, height and attitude."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from polar_nav.sim.ellipsoid import Array

KNOT_S = 0.2
_MARGIN_KNOTS = 10  # keeps the splines' ends outside the journey
_EASE_S = 8.0  # time in which a turn, climb or acceleration sets in
_SWAY_PERIODS = (1.0, 0.77, 1.31, 0.89)  # roll, pitch, heading and heave never fall in step


class Profile(NamedTuple):
    """The motion at evenly spaced knots. Course and heading are clockwise from a wander axis."""

    t_s: Array
    speed_m_s: Array
    course_rad: Array
    climb_m_s: Array
    roll_rad: Array
    pitch_rad: Array
    heading_rad: Array


def profile(scenario: Mapping[str, Any]) -> Profile:
    """Return the motion, with a course of zero at the scenario's time `at`."""
    last = math.ceil(scenario["duration"] / KNOT_S)
    t_s = np.arange(-_MARGIN_KNOTS, last + _MARGIN_KNOTS + 1) * KNOT_S
    (speed, course_deg, _, crab_deg), (_, turn_deg_s, climb, _) = _ramps(scenario, t_s)
    course = np.radians(course_deg - np.interp(scenario["at"], t_s, course_deg))

    roll, pitch = np.zeros((2, len(t_s)))
    if scenario["vehicle"] == "aircraft":
        roll = np.arctan(speed * np.radians(turn_deg_s) / 9.81)
    if scenario["vehicle"] != "any":
        pitch = np.arctan(climb * speed / (speed * speed + 0.01))  # level when at rest

    rates = 2.0 * math.pi / (scenario["sway.period"] * np.array(_SWAY_PERIODS))
    sway = np.radians(scenario["sway.angles"])[:, None] * np.sin(rates[:3, None] * t_s)
    climb = climb + scenario["sway.heave"] * rates[3] * np.cos(rates[3] * t_s)
    attitude = np.stack([roll, pitch, course + np.radians(crab_deg)]) + sway
    return Profile(t_s, speed, course, climb, *attitude)


def _ramps(scenario: Mapping[str, Any], t_s: Array) -> tuple[Array, Array]:
    """Return speed, course, height and crab, and their rates."""
    now = np.array([scenario["speed"], 0.0, 0.0, scenario["crab"]])
    values, rates = np.zeros((2, 4, len(t_s)))
    start_s, first = 0.0, 0
    for leg in scenario["legs"]:
        speed_change = 0.0 if leg["speed"] is None else leg["speed"] - now[0]
        crab_change = 0.0 if leg["crab"] is None else leg["crab"] - now[3]
        change = np.array([speed_change, leg["turn"], leg["climb"], crab_change])
        stop = int(np.searchsorted(t_s, start_s + leg["duration"]))
        done, pace = _progress(t_s[first:stop] - start_s, leg["duration"])
        values[:, first:stop] = now[:, None] + np.outer(change, done)
        rates[:, first:stop] = np.outer(change, pace)
        now, start_s, first = now + change, start_s + leg["duration"], stop
    values[:, first:] = now[:, None]
    return values, rates


def _progress(t_s: Array, duration_s: float) -> tuple[Array, Array]:
    """Return a ramp from 0 to 1, and its rate, which eases in, holds, and eases out."""
    ease_s = min(_EASE_S, duration_s / 2.0)
    x = np.stack([t_s, t_s - duration_s + ease_s]) / ease_s
    c = x.clip(0.0, 1.0)
    step = c**3 * (10.0 - 15.0 * c + 6.0 * c * c)
    area = c**4 * (2.5 - 3.0 * c + c * c) + np.maximum(x - 1.0, 0.0)
    held_s = duration_s - ease_s
    return (area[0] - area[1]) * ease_s / held_s, (step[0] - step[1]) / held_s
