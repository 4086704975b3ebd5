"""When each problem stood, each counted event came, and each source was in each state.

The rows and the innovations tell some of that exactly. The rest is known from looks at the health,
to within the time between two looks.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import ALIGNING, COASTING, PLACE
from polar_nav.navigation.results import OK, Health, Notice
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources import AID_NAMES
from polar_nav.report.review.carriers import Carriers
from polar_nav.report.review.presence import Presence
from polar_nav.report.review.spans import Lane, Span, Spans, joined, sharpened
from polar_nav.report.review.wording import title_of

_STATUS_CAUSES = {"aligning": ALIGNING, "coasting": COASTING}
_PAUSE_CAUSES = ("imu_gap", "imu_long_gap", "imu_stray")
_RESUMING_S = 3.0
_RARE_SHARE = 0.005


class History:
    def __init__(self, settings: Settings) -> None:
        self.declared, self._names = sources_of(settings), settings.aid_names
        self.pauses: list[Span] = []  # that the recording expects, as when a vehicle is disarmed
        self.excused: Counter[str] = Counter()  # the counts that those pauses account for
        self.routine: set[str] = set()  # causes that are no fault in this kind of recording
        self.carriers = Carriers(settings)
        self.status: Lane[int] = Lane()
        self.frame: Lane[int] = Lane()
        self.level: Lane[int] = Lane()
        self.sources: defaultdict[str, Lane[str]] = defaultdict(Lane)
        self.problems: dict[str, Notice] = {}  # each as it was first worded
        self._standing: defaultdict[str, Lane[bool]] = defaultdict(Lane)
        self._counted: defaultdict[str, Spans] = defaultdict(Spans)
        self.brief: defaultdict[str, list[Span]] = defaultdict(list)  # from a second look
        self._counts: dict[str, int] = {}
        self._exact: defaultdict[str, Spans] = defaultdict(Spans)
        self._exact_counts: Counter[str] = Counter()
        self._offered: Counter[str] = Counter()
        self._presence: defaultdict[str, Presence] = defaultdict(Presence)
        self._look_s = 0.0

    def add_health(self, t_s: float, health: Health, step_s: float) -> None:
        """`step_s` is how long the IMU ran since the last look, or 0 if that is not known."""
        since_s = t_s - self._look_s
        blur_s = min(since_s, step_s or since_s)  # no state changes while the stamps skip
        for problem in health.problems:
            self.problems.setdefault(problem.cause, problem)
        standing = {problem.cause for problem in health.problems}
        for cause in self.problems:
            self._standing[cause].see(t_s, cause in standing or None, blur_s)
        states = {source.name: source.state for source in health.sources}
        for name in dict.fromkeys([*self.sources, *states]):
            self.sources[name].see(t_s, states.get(name), blur_s)
        for cause, count in health.counts.items():
            new = count - self._counts.get(cause, 0)
            if new > 0 and cause in _PAUSE_CAUSES and Span(self._look_s, t_s).meets(self.pauses):
                self.excused[cause] += new
            elif new > 0:
                spans = self._counted[cause]
                if not spans or spans[-1].end_s < self._look_s:
                    spans.begin(t_s, since_s)
                spans.reach(t_s, since_s)
        self._counts, self._look_s = health.counts, t_s

    def add_brief(self, span: Span, problems: Sequence[Notice]) -> None:
        """Take what a second look found, in a span that the first looks missed."""
        for problem in problems:
            self.problems.setdefault(problem.cause, problem)
            self.brief[problem.cause].append(span)

    def add_rows(self, t_s: Array, rows: Records) -> None:
        before = rows["frame"][0] if self.frame.state is None else self.frame.state
        self._add_exact("frame_switch", t_s[np.diff(rows["frame"], prepend=before) != 0])
        self.status.see_all(t_s, rows["status"])
        self.carriers.add(t_s, rows)
        self.frame.see_all(t_s, rows["frame"])
        self.level.see_all(t_s, rows["level"])

    def add_innovations(self, t_s: Array, innovations: Records) -> None:
        for kind in set(innovations["kind"].tolist()):
            times_s = t_s[innovations["kind"] == kind]
            self._presence[self._names[kind]].add(times_s)
            self._offered[f"{self._names[kind]}_rejected"] += len(times_s)
        is_rejected = innovations["accepted"] == 0
        for kind in set(innovations["kind"][is_rejected].tolist()):
            chosen = is_rejected & (innovations["kind"] == kind)
            self._add_exact(f"{self._names[kind]}_rejected", t_s[chosen])

    def is_rare_rejection(self, cause: str, count: int) -> bool:
        """Any sound sensor gives a stray reading now and then. A stray fix is always told."""
        source = self.declared.get(cause.removesuffix("_rejected"))
        is_fix = source is not None and source.is_gnss and source.holds == PLACE
        return not is_fix and count <= _RARE_SHARE * self._offered[cause]

    def absent(self, channel: str) -> list[Span]:
        """Return when a tested channel's sensor gave no readings."""
        for name, presence in self._presence.items():
            if channel in self.declared[name].channels:
                return presence.absences(self._look_s)
        return []

    def title(self, channel: str) -> str:
        """An assumption about the vehicle is tested too, but is no declared source."""
        for name, source in self.declared.items():
            if channel == name:
                return source.title
            if channel in source.channels and name not in AID_NAMES:
                return f"{title_of(channel.removeprefix(name + '_'))} ({source.sensor})"
        return title_of(channel)

    def doubted(self, spans: Sequence[Span]) -> list[str]:
        """Return the channels that were excluded at those times, or else suspect."""
        for state in ("excluded", "suspect"):
            found = [
                name
                for name, lane in self.sources.items()
                if any(span.widened().meets(spans) for span in lane.spans.get(state, ()))
            ]
            if found:
                return found
        return []

    def unexpected(self, spans: Sequence[Span]) -> list[Span]:
        """Leave out the spans that began with an expected pause."""
        pauses = [Span(pause.start_s, pause.end_s + _RESUMING_S) for pause in self.pauses]
        return [s for s in spans if not Span(s.widened().start_s, s.start_s).meets(pauses)]

    def warned(self) -> list[Span]:
        """Return when the rows' level was above OK."""
        return joined([s for level, spans in self.level.spans.items() if level > OK for s in spans])

    def unexplained(self) -> list[Span]:
        """Return when the level was raised, though no problem is known to have stood."""
        causes = {*self.problems, *_STATUS_CAUSES}
        known = joined(span.widened() for cause in causes for span in self.stood(cause))
        return [span for span in self.warned() if not span.meets(known)]

    def stood(self, cause: str) -> list[Span]:
        """Return when a problem stood. That is never, if the cause is only counted."""
        seen = self._standing[cause].spans[True] if cause in self._standing else []
        if cause not in _STATUS_CAUSES:
            return joined([*self.sharp(seen), *self.brief.get(cause, ())])
        exact = self.status.spans[_STATUS_CAUSES[cause]]
        if cause == "aligning":  # a smoothed solution has a heading where the filter had none
            return list(exact)
        # The status of a filter that coasts while it aligns is `aligning`.
        return joined([*exact, *(sharpened(span, exact) for span in seen)])

    def came(self, cause: str) -> list[Span]:
        """Return when the events of a counted cause came."""
        if self._exact_counts[cause] == self._counts.get(cause):
            return list(self._exact[cause])
        return list(self._counted.get(cause, ()))

    def missed(self, cause: str) -> list[Span]:
        """Return the times between two looks within which a counted problem came and went."""
        seen = [span.widened() for span in self.stood(cause)]
        return [span for span in self.came(cause) if not span.widened().meets(seen)]

    def sharp(self, spans: list[Span]) -> list[Span]:
        """Time the spans by the rows' level, where it changed but the status did not."""
        taken = {t_s for each in self.status.spans.values() for span in each for t_s in span[:2]}
        warned = [
            Span(*(math.nan if t_s in taken else t_s for t_s in s[:2])) for s in self.warned()
        ]
        return [sharpened(span, warned) for span in spans]

    def _add_exact(self, cause: str, t_s: Array) -> None:
        self._exact_counts[cause] += len(t_s)
        for each_s in t_s.tolist():
            self._exact[cause].begin(each_s)
