"""When something held, in memory that does not grow with the length of the run."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.algebra.vectors import Array

_MOST_SPANS = 2000

State = TypeVar("State")


class Span(NamedTuple):
    """In the run's time. Either end may have come up to its `blur_s` earlier than it was seen."""

    start_s: float
    end_s: float
    start_blur_s: float = 0.0
    end_blur_s: float = 0.0

    def widened(self) -> "Span":
        """Return all the time that it may have taken."""
        return Span(self.start_s - self.start_blur_s, self.end_s)

    def meets(self, others: Iterable["Span"]) -> bool:
        return any(each.start_s <= self.end_s and self.start_s <= each.end_s for each in others)


class Spans(list[Span]):
    """Past a limit, those that lie closest together are joined."""

    def begin(self, t_s: float, blur_s: float = 0.0) -> None:
        if len(self) >= _MOST_SPANS:
            gaps_s = np.array([span.start_s for span in self[1:]]) - [s.end_s for s in self[:-1]]
            for k in sorted(np.argsort(gaps_s)[: len(self) // 2], reverse=True):
                later = self.pop(k + 1)
                self[k] = self[k]._replace(end_s=later.end_s, end_blur_s=later.end_blur_s)
        self.append(Span(t_s, t_s, blur_s))

    def reach(self, t_s: float, blur_s: float = 0.0) -> None:
        self[-1] = Span(self[-1].start_s, t_s, self[-1].start_blur_s, blur_s)


class Lane(Generic[State]):
    """The spans of something that is in one state at a time, or in none."""

    def __init__(self) -> None:
        self.spans: defaultdict[State, Spans] = defaultdict(Spans)
        self.state: State | None = None

    def see(self, t_s: float, state: State | None, blur_s: float = 0.0) -> None:
        """`blur_s` is the time since it was last seen."""
        is_new = state != self.state
        if self.state is not None:
            self.spans[self.state].reach(t_s, blur_s if is_new else 0.0)
        if is_new and state is not None:
            self.spans[state].begin(t_s, blur_s)
        self.state = state

    def see_all(self, t_s: Array, states: NDArray) -> None:
        for k in [0, *np.flatnonzero(states[1:] != states[:-1]) + 1, -1]:
            self.see(float(t_s[k]), states[k].item())


def joined(spans: Iterable[Span], slack_s: float = 0.0) -> list[Span]:
    """Return the spans in order, with those that overlap made one."""
    result: list[Span] = []
    for span in sorted(spans):
        if not result or span.start_s > result[-1].end_s + slack_s:
            result.append(span)
        elif span.end_s > result[-1].end_s:
            result[-1] = result[-1]._replace(end_s=span.end_s, end_blur_s=span.end_blur_s)
    return result


def shared_s(some: Sequence[Span], others: Sequence[Span]) -> float:
    """Return for how long both held. The spans of each must not overlap."""
    spans = [*some, *others]
    each_s, either_s = (sum(s.end_s - s.start_s for s in group) for group in (spans, joined(spans)))
    return round(each_s - either_s, 6)


def sharpened(span: Span, exact: list[Span]) -> Span:
    """Move each blurred end to that of an exact span, if just one lies within the blur."""
    starts = [s.start_s for s in exact if 0.0 <= span.start_s - s.start_s <= span.start_blur_s]
    ends = [s.end_s for s in exact if 0.0 <= span.end_s - s.end_s <= span.end_blur_s]
    if len(starts) == 1:
        span = span._replace(start_s=starts[0], start_blur_s=0.0)
    if len(ends) == 1:
        span = span._replace(end_s=ends[0], end_blur_s=0.0)
    return span
