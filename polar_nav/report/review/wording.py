"""Times and figures in words, the same in the summary and the report."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from polar_nav.navigation.results import Calibration
from polar_nav.report.review.spans import Span, joined

_MOST_LISTED = 3
_INSTANT_S = 0.5  # events that are closer than this are told as one
_SHARP_S = 2.0  # a time that is known less well is called "about"
_WORDS = {
    "imu": "IMU",
    "gnss": "GNSS",
    "mag": "magnetometer",
    "accel": "accelerometer",
    "xyz": "lever arm",
    "rpy_deg": "mounting",
    "offset_deg": "offset",
    "axle_x": "axle position",
    "non_holonomic": "non-holonomic",
}


class Moment(NamedTuple):
    """Words for a stretch of the run's time. In the report they are a link that zooms to it."""

    text: str
    start_s: float
    end_s: float
    source: str = ""  # the channel whose test ratio the link then shows

    def __str__(self) -> str:
        return self.text


Phrase = Sequence[str | Moment]


def plain(phrase: Phrase) -> str:
    return "".join(map(str, phrase))


def time_text(t_s: float) -> str:
    return f"{t_s:.1f}".removesuffix(".0") + " s"


def duration_text(seconds: float) -> str:
    if seconds < 59.95:
        return f"{max(seconds, 0.0):.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    text = f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
    return text.removesuffix(" 0 s").removesuffix(" 0 min")


def at(t_s: float) -> Moment:
    return Moment(f"at {time_text(t_s)}", t_s, t_s)


def during(spans: Sequence[Span], lasts: bool = False) -> Phrase:
    """Say when something held. If it `lasts`, its last span goes on to the end."""

    def edge(t_s: float, blur_s: float) -> str:
        return f"about {t_s - blur_s / 2.0:.0f} s" if blur_s > _SHARP_S else time_text(t_s)

    def moment(span: Span) -> Moment:
        start = edge(span.start_s, span.start_blur_s) if span.start_s else "the start"
        end = "the end" if lasts and span is spans[-1] else edge(span.end_s, span.end_blur_s)
        text = f"at {start}" if start == end else f"from {start} to {end}"
        return Moment(text, *span.widened()[:2])

    return _listed([moment(span) for span in spans])


def whenever(spans: Sequence[Span]) -> Phrase:
    """Say when events came, each span holding one or more."""

    def moment(span: Span) -> Moment:
        start_s, end_s = span[:2]
        if end_s - start_s < _INSTANT_S:
            return at((start_s + end_s) / 2.0)
        return Moment(f"between {time_text(start_s)} and {time_text(end_s)}", start_s, end_s)

    return _listed([moment(span) for span in joined(map(Span.widened, spans), _INSTANT_S)])


def _listed(moments: list[Moment]) -> Phrase:
    """Of many, name the first few and the last."""
    *others, last = moments
    words = [word for moment in others[:_MOST_LISTED] for word in (moment, ", ")]
    if len(others) > _MOST_LISTED:
        return [*words, "and so on, lastly ", last]
    return [*words[:-1], " and ", last] if others else [last]


def series_text(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def figure_text(value: float, unit: str = "", digits: int = 3) -> str:
    if not math.isfinite(value):
        return "unknown"
    return _with_unit(f"{float(f'{value:.{digits}g}') + 0.0:g}", unit)


def share_text(share: float) -> str:
    """Only all is 100%."""
    return f"{math.floor(1000.0 * share) / 10.0:g}%" if math.isfinite(share) else "unknown"


def learnt_text(learnt: Calibration) -> str:
    """Each value is given to the second digit of its sigma."""

    def one(value: float, std: float) -> str:
        if not 0.0 < std < math.inf:
            return figure_text(value, digits=4)
        decimals = min(max(1 - math.floor(math.log10(std)), 0), 12)
        return f"{round(value, decimals) + 0.0:.{decimals}f} ± {std:.{decimals}f}"

    text = ", ".join(map(one, learnt.value, learnt.std))
    return _with_unit(f"[{text}]" if len(learnt.value) > 1 else text, learnt.unit)


def title_of(name: str) -> str:
    """Return the manual's words for a channel, a cause or a parameter."""
    pattern = rf"(?<![^._])({'|'.join(_WORDS)})(?![^._])"
    text = re.sub("[._]", " ", re.sub(pattern, lambda word: _WORDS[word[0]], name))
    return text[:1].upper() + text[1:]


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"
