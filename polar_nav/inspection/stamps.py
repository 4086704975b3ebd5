"""The rate, gaps and disorder of one sensor's stamps."""

import math

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.finding import Finding

_GAP_STEPS = 3.5
_BURST_SAMPLES = 16


def usual_step_s(t: NDArray[np.float64]) -> float:
    """Return the typical step, whatever gaps, strays and bursts there are, or NaN."""
    t = t[np.isfinite(t)]
    lag = min(_BURST_SAMPLES, max(len(t) // 8, 1))
    step_s = float(np.median(t[lag:] - t[:-lag])) / lag if len(t) > lag else math.nan
    return step_s if step_s > 0.0 else math.nan


class Stamps:
    """Running totals over stamps that come in stretches."""

    def __init__(self) -> None:
        self.count = 0
        self.zeros = 0
        self.first_t = self.last_t = math.nan
        self.gaps = 0
        self.longest_gap_s = 0.0
        self.longest_gap_t = math.nan
        self.disordered = 0
        self._steady_s = 0.0
        self._steady_steps = 0

    @property
    def rate_hz(self) -> float:
        """The rate between the gaps."""
        return self._steady_steps / self._steady_s if self._steady_s > 0.0 else math.nan

    def add(self, t: NDArray[np.float64]) -> None:
        self.count += len(t)
        self.zeros += int(np.count_nonzero(t == 0.0))
        t = t[np.isfinite(t)]
        if not len(t):
            return
        if math.isnan(self.first_t):
            self.first_t = t[0]
        else:
            t = np.append(self.last_t, t)
        self.last_t = t[-1]
        steps = np.diff(t)
        is_known = self._steady_steps > len(steps)
        limit_s = _GAP_STEPS * (1.0 / self.rate_hz if is_known else usual_step_s(t))
        # Samples stamped in a burst leave a pause that the burst makes up for.
        if np.count_nonzero(steps > limit_s) > max(len(steps) // (2 * _BURST_SAMPLES), 10):
            limit_s *= _BURST_SAMPLES / 2
        steady = steps[np.abs(steps) <= limit_s]
        self._steady_s += steady.sum()
        self._steady_steps += len(steady)
        self.disordered += int(np.count_nonzero(steps <= 0.0))
        self.gaps += int(np.count_nonzero(steps > limit_s))
        if len(steps) and steps.max() > max(limit_s, self.longest_gap_s):
            self.longest_gap_s, self.longest_gap_t = steps.max(), t[steps.argmax()]

    def finding(self, subject: str) -> Finding:
        if math.isnan(self.rate_hz):
            text = f"{self.count} readings, whose stamps give no rate."
            return Finding(subject, text, is_known=False)
        gaps = "No gaps."
        if self.gaps:
            gaps = (
                f"Gaps: {self.gaps}. The longest is {self.longest_gap_s:.3g} s, "
                f"{self.longest_gap_t - self.first_t:.1f} s after the first reading."
            )
        text = (
            f"{self.count} readings at {self.rate_hz:.1f} Hz over "
            f"{self.last_t - self.first_t:.1f} s. {gaps}"
        )
        if self.disordered:
            text += f" Repeated or backward stamps: {self.disordered}."
        return Finding(subject, text)
