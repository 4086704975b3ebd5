"""The closing words of a replay."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from polar_nav.core.layouts import AID_NAMES, FIX, STATUS_NAMES
from polar_nav.io.solution_writer import RunSummary
from polar_nav.navigation.readings import Batch, Fix
from polar_nav.navigation.results import Solutions

_LEVEL_NAMES = ("Note", "Warning", "Error")


class Tally:
    """Totals over a whole run, where the Navigator's health tells only how it stands now."""

    def __init__(self) -> None:
        self.samples = 0
        self.fixes = 0
        self.fixes_passed = 0  # those that no outage withheld
        self.by_status = np.zeros(len(STATUS_NAMES), int)
        self.switches = 0
        self.accepted: Counter[int] = Counter()
        self.offered: Counter[int] = Counter()
        self.horizontal_m2 = 0.0  # summed over the accepted fixes
        self._frame: int | None = None
        self._first_t = self._imu_t = self._row_t = math.nan

    @property
    def rows(self) -> int:
        return int(self.by_status.sum())

    @property
    def share_done(self) -> float:
        """How far the solutions have come through the samples."""
        span_s = self._imu_t - self._first_t
        return max((self._row_t - self._first_t) / span_s, 0.0) if span_s > 0.0 else 0.0

    def add_batch(self, batch: Batch) -> Batch:
        self.samples += len(batch.imu)
        self.fixes += sum(isinstance(aid, Fix) for aid in batch.aids)
        if len(batch.imu):
            self._imu_t = batch.imu[-1, 0]
        return batch

    def add_passed(self, batch: Batch) -> Batch:
        self.fixes_passed += sum(isinstance(aid, Fix) for aid in batch.aids)
        return batch

    def add_solutions(self, solutions: Solutions) -> None:
        rows, innovations = solutions.rows, solutions.innovations
        if len(rows):
            if self._frame is None:
                self._frame, self._first_t = rows["frame"][0], rows["t"][0]
            self.by_status += np.bincount(rows["status"], minlength=len(STATUS_NAMES))
            self.switches += int(np.count_nonzero(np.diff(rows["frame"], prepend=self._frame)))
            self._frame, self._row_t = rows["frame"][-1], rows["t"][-1]
        accepted = innovations[innovations["accepted"] != 0]
        self.offered.update(innovations["kind"].tolist())
        self.accepted.update(accepted["kind"].tolist())
        self.horizontal_m2 += np.nansum(accepted["residual"][accepted["kind"] == FIX, :2] ** 2)


def summary_text(summary: RunSummary, tally: Tally, outputs: Sequence[Path]) -> str:
    health = summary.health
    shares = ", ".join(
        f"{100 * count / tally.rows:.1f}% {name}"
        for name, count in zip(STATUS_NAMES, tally.by_status, strict=True)
        if count
    )
    used = ", ".join(
        f"{tally.accepted[kind]} of {count} {AID_NAMES[kind].replace('_', ' ')} readings"
        for kind, count in sorted(tally.offered.items())
    )
    fixes = tally.accepted[FIX]
    rms_m = math.sqrt(tally.horizontal_m2 / fixes) if fixes else math.nan
    switches = f"{tally.switches} switch{'' if tally.switches == 1 else 'es'}"
    table = {
        "Status at the end": health.status,
        "Frame": f"{health.frame or 'none'}, after {switches}",
        "Solution": f"{tally.rows} rows: {shares}",
        "IMU rate": f"{_figure(health.imu_rate_hz, '.1f', ' Hz')}, {tally.samples} samples",
        "Fix rate": f"{_figure(health.fix_rate_hz, '.1f', ' Hz')}, {tally.fixes} fixes",
        "Age of last fix": _figure(health.fix_age_s, ".2f", " s"),
        "Heading sigma": _figure(health.heading_std_deg, ".3g", "°"),
        "Passed the gate": used or "nothing",
        "Fix innovations": _figure(rms_m, ".3f", " m horizontal RMS"),
        "Innovation ratio": _figure(
            health.innovation_ratio, ".2f", " (near 1 or below is consistent)"
        ),
        "Dropped or repaired": _counts(health.counts) or "nothing",
    }
    lines = [f"Replayed {summary.name}"]
    lines += [f"  {label:<21}{text}" for label, text in table.items()]
    lines += [f"{_LEVEL_NAMES[notice.level]}: {notice.text}" for notice in summary.notices]
    lines += [f"Wrote {path}" for path in outputs]
    return "\n".join(lines)


def failure_text(summary: RunSummary, tally: Tally) -> str:
    """Say why there was never a solution."""
    reasons = [notice.text for notice in summary.notices]
    if counts := _counts(summary.health.counts):
        reasons.append(f"Dropped or repaired: {counts}.")
    return "\n  ".join(
        [
            f"{summary.name} gave no solution from its {tally.samples} IMU samples and "
            f"{tally.fixes} fixes, so nothing was written.",
            *reasons,
        ]
    )


def _figure(value: float, layout: str, unit: str) -> str:
    return f"{value:{layout}}{unit}" if math.isfinite(value) else "unknown"


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in sorted(counts.items()) if count)
