"""A run's notices, each with its time. What has passed is not worded as if it still stood."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from polar_nav.navigation.results import OK, WARNING, Health, Notice
from polar_nav.report.review.history import History
from polar_nav.report.review.spans import Span, joined
from polar_nav.report.review.wording import Phrase, during, plain, series_text, whenever

# Any other problem that has passed is quoted as it was worded while it stood.
_PAST = {
    "no_imu": "No usable IMU sample came",
    "no_position": "The filter waited for a position",
    "aligning": "The filter was finding its heading",
    "coasting": "The filter coasted without fixes",
    "heading_lost": "Heading was lost",
}
_ROUTINE = ("no_imu", "no_position", "aligning")  # every start passes through these
# The filter's words for these name no sensor. The one at fault is excluded then, or soon after.
_UNNAMED = ("sources_suspected", "filter_drifted", "filter_lost", "inconsistent", "brief_warning")
_SOON_S = 30.0


class Finding(NamedTuple):
    cause: str
    level: int
    words: Phrase
    spans: tuple[Span, ...] = ()
    sources: tuple[str, ...] = ()  # the tested channels that it is about

    @property
    def notice(self) -> Notice:
        return Notice(self.cause, self.level, plain(self.words))


def untimed(notice: Notice) -> Finding:
    return Finding(notice.cause, notice.level, [notice.text])


def findings_of(history: History, health: Health, notices: Iterable[Notice]) -> list[Finding]:
    """`health` is that at the end, and `notices` are all that the engine gave on the way."""
    by_cause = {cause: Notice(cause, WARNING, "") for cause in ("aligning", "coasting")}
    by_cause |= {cause: history.problems[cause] for cause in history.brief}
    by_cause |= {notice.cause: notice for notice in notices}
    standing = {problem.cause: problem for problem in health.problems}
    found = [
        finding
        for cause, notice in (by_cause | standing).items()
        if (finding := _finding(notice, cause in standing, history, health.counts.get(cause, 0)))
    ]
    return [_with_sources(each, history) for each in (*found, *_unexplained(history, found))]


def _with_sources(finding: Finding, history: History) -> Finding:
    cause, text = finding.cause, plain(finding.words)
    if cause in _UNNAMED:
        spans = [Span(span.widened().start_s, span.end_s + _SOON_S) for span in finding.spans]
        if names := history.doubted(spans):
            titles = ", ".join(map(history.title, names))
            words = [*finding.words, f" What failed its test then: {titles}."]
            return finding._replace(words=words, sources=tuple(names))
    named = [
        name
        for name in history.sources
        if cause in (f"{name}_{end}" for end in ("excluded", "rejected", "stuck"))
        or (cause.startswith("source_") and f"The {name.replace('_', ' ')} readings" in text)
    ]
    return finding._replace(sources=tuple(named))


def _finding(notice: Notice, stands: bool, history: History, count: int) -> Finding | None:
    cause, level, text = notice
    words: Phrase
    spans = history.stood(cause)
    if history.excused[cause]:
        count -= history.excused[cause]
        if not count:
            return None
    if spans:
        when = during(spans, stands)
        if stands:
            words = [f"{text} This held ", *when, "."]
            words = [*words, *_when_free(history)] if cause == "coasting" else words
        elif cause == "coasting" and (sensors := history.carriers.sensors):
            words = ["The filter went without fixes ", *when, "."]
            words = [*words, f" It was carried by {series_text(sensors)}.", *_when_free(history)]
        elif cause in _PAST:
            words = [f"{_PAST[cause]} ", *when, "."]
            level = OK if cause in _ROUTINE and len(history.unexpected(spans)) <= 1 else level
        else:
            words = ["Only ", *when, f": “{text}”"]
        if count and (missed := history.missed(cause)) and cause not in _PAST:
            words = [*words, " It also held for a while ", *whenever(missed), "."]
            spans = sorted([*spans, *missed])
    elif count and cause.endswith("_excluded") and (spans := history.came(cause)):
        words = ["Only for a while ", *whenever(spans), f": “{text}”"]
    elif count and (spans := history.came(cause)):
        if cause in history.routine or history.is_rare_rejection(cause, count):
            level = OK
        opening = _PAST.get(cause, f"{text} This happened")
        times = {1: "once", 2: "twice"}.get(count, f"{count} times")
        words = [f"{opening} {times}, ", *whenever(spans), "."]
    else:
        return None if cause in _PAST and not stands else untimed(notice)
    return Finding(cause, level, words, tuple(spans))


def _when_free(history: History) -> Phrase:
    """Tell free coasting from dead reckoning, in a run that has both."""
    carriers = history.carriers
    if not (carriers.free and carriers.reckoned):
        return []
    return [" The IMU alone carried it ", *during(carriers.free), "."]


def _unexplained(history: History, found: list[Finding]) -> Iterator[Finding]:
    """The last resort, for a raised level whose cause even a second look did not find."""
    known = joined(span.widened() for each in found if each.cause in _PAST for span in each.spans)
    if spans := [span for span in history.unexplained() if not span.meets(known)]:
        words = ["Health was poor ", *during(spans), ", for a cause that was not recorded."]
        yield Finding("brief_warning", WARNING, words, tuple(spans))
