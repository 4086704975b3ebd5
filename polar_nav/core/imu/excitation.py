"""Tell whether the IMU's rates and forces are changing, axis by axis.

At rest, in cruise and in a steady turn they are all constant in body axes. A lever arm, a delay or
a scale then has a constant effect, which cannot be told from a bias or a position. A change needs
no filter to be seen, since biases drop out of it.
"""

from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Array, Record
from polar_nav.core.imu.motion import MEAN_TIME_S
from polar_nav.core.model import Model

_STEP_S = 0.197 * MEAN_TIME_S  # within which a mean hardly changes
_BASELINE_S = 10.0  # about as long as a manoeuvre, so that each one stands out from it
FADING_S = 15.0  # a manoeuvre's effect goes on reaching the fixes for about this long
# A change is real at five sigmas of the noise. But noise in a sensitivity biases what is learnt by
# the ratio of their variances. So to excite a state it takes twenty, and counts more briefly.
_RATIOS, _COUNTS_S = (25.0, 400.0), (FADING_S, 5.0)


class Excitation(TypedDict):
    """Six signals: the three rates, and then the three forces."""

    t: float
    baseline: Annotated[Any, "f8", 6]  # the slow mean
    left_s: Annotated[Any, "f8", (2, 6)]  # for which the last change still counts, as each of:
    changing: int  # the signals, as bits, with a change that is real
    exciting: int  # and with one that is large


def restart_excitation(excitation: Excitation, motion: Record) -> None:
    excitation["t"] = motion["t"]
    excitation["baseline"] = [*motion["rate"]["mean"], *motion["force"]["mean"]]


@kernel
def follow_excitation(
    excitation: Excitation, motion: Record, model: Model, noise_scale: Array
) -> None:
    """Compare each signal's short mean with its baseline, given the noise that has been learnt."""
    dt = float(motion["t"] - excitation["t"])
    if dt < _STEP_S:
        return
    excitation["t"], dt = motion["t"], min(dt, MEAN_TIME_S)
    baseline, left_s = excitation["baseline"], excitation["left_s"]
    excitation["changing"] = excitation["exciting"] = 0
    is_settled = motion["samples"] * motion["dt"] > 2.0 * MEAN_TIME_S
    for at in range(6):
        signal = motion["rate"] if at < 3 else motion["force"]
        floor = model["gyro_density"] if at < 3 else model["accel_density"]
        density = max(floor, min(noise_scale[at // 3], 1.0) * signal["vibration"][at % 3])
        mean = signal["mean"][at % 3]
        memory_s = _BASELINE_S + max(-left_s[0, at], 0.0)  # all the time that it has been steady
        baseline[at] += (dt / memory_s if is_settled else 1.0) * (mean - baseline[at])
        ratio = (mean - baseline[at]) ** 2 * 2.0 * MEAN_TIME_S / density
        for k in range(2):
            left_s[k, at] = _COUNTS_S[k] if ratio > _RATIOS[k] else left_s[k, at] - dt
        excitation["changing"] |= int(left_s[0, at] > 0.0) << at
        excitation["exciting"] |= int(left_s[1, at] > 0.0) << at
