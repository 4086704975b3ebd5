"""The closing words of a replay."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from polar_nav.cli.tally import Tally
from polar_nav.core.layouts import STATUS_NAMES
from polar_nav.io.solution_writer import RunSummary
from polar_nav.navigation.results import Notice
from polar_nav.report.review.comparison import Comparison
from polar_nav.report.review.review import Review, SourceReview
from polar_nav.report.review.wording import at, figure_text, learnt_text, plain, share_text

_LEVEL_NAMES = ("Note", "Warning", "Error")


def notice_text(notice: Notice) -> str:
    return f"{_LEVEL_NAMES[notice.level]}: {notice.text}"


def summary_text(summary: RunSummary, tally: Tally, review: Review, outputs: Sequence[Path]) -> str:
    health = summary.health
    shares = ", ".join(
        f"{100 * count / tally.rows:.1f}% {name}"
        for name, count in zip(STATUS_NAMES, tally.by_status, strict=True)
        if count
    )
    used = ", ".join(
        f"{tally.accepted[kind]} of {count} {tally.aid_names[kind].replace('_', ' ')} readings"
        for kind, count in sorted(tally.offered.items())
    )
    fixes = sum(tally.accepted[kind] for kind in tally.fix_kinds)
    rms_m = math.sqrt(tally.horizontal_m2 / fixes) if fixes else math.nan
    switches = f"{tally.switches} switch{'' if tally.switches == 1 else 'es'}"
    table = {
        "Status at the end": health.status,
        **({"Health": poor} if (poor := review.poor_health()) else {}),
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
    for label, texts in {
        "Sources": map(_source_text, review.sources()),
        "Learnt": (f"{learnt.name}: {learnt_text(learnt)}" for learnt in review.learnt),
        "Errors": _error_texts(review.comparison),
    }.items():
        lines += [f"  {'' if k else label:<21}{text}" for k, text in enumerate(texts)]
    lines += map(notice_text, summary.notices)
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


def _source_text(source: SourceReview) -> str:
    health, trouble = source
    text = f"{health.name}: {health.state}, test ratio {figure_text(health.test_ratio, digits=2)}"
    return f"{text}; {plain(trouble)}" if trouble else text


def _error_texts(comparison: Comparison | None) -> Iterator[str]:
    if comparison and comparison.scores:
        yield f"against {comparison.name}"
        for name, score in comparison.scores.items():
            rms, mean, worst = (
                figure_text(v, score.unit) for v in (score.rms, score.mean, score.worst)
            )
            yield (
                f"{name}: {rms} RMS, median {figure_text(score.median, score.unit, 2)}, "
                f"mean {mean}, worst {worst} {at(score.worst_s)}; "
                f"{figure_text(score.ratio_rms, digits=2)} sigma RMS, "
                f"{share_text(score.share_within_3_sigma)} within 3 sigma"
            )


def _figure(value: float, layout: str, unit: str) -> str:
    return f"{value:{layout}}{unit}" if math.isfinite(value) else "unknown"


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in sorted(counts.items()) if count)
