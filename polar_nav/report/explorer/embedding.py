"""Puts the plots into the page: their library, their code, their data and their controls."""

import json
import math
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from polar_nav.core.algebra.vectors import Array
from polar_nav.core.layouts import ALIGNING, COASTING, FRAME_NAMES, STATUS_NAMES
from polar_nav.report import markup, style
from polar_nav.report.explorer.packing import compressed_text, packed
from polar_nav.report.explorer.panels import Card
from polar_nav.report.explorer.traces import Traces
from polar_nav.report.review.review import Review
from polar_nav.report.review.spans import Span
from polar_nav.report.review.wording import title_of

_CODE = ("data.js", "plots.js", "lanes.js", "panel.js", "track.js", "explorer.js")
_LEVEL_NAMES = ("OK", "warning", "error")

CONTROLS = """<form id="controls">
<label>from <input name="start" type="number" step="any" required></label>
<label>to <input name="end" type="number" step="any" required> s</label>
<span><button type="button" name="earlier" title="Earlier">←</button
><button type="button" name="later" title="Later">→</button
><button type="button" name="in" title="Zoom in">+</button
><button type="button" name="out" title="Zoom out">−</button
><button type="button" name="whole">Whole run</button></span>
<output id="moment"></output>
<p class="note" id="hint">The plots need scripts, and a browser of 2023 or later.</p>
</form>"""


def place_for(kind: str, number: int = 0) -> str:
    return f'<div id="{kind}-{number:d}"></div>'


def embedded(
    review: Review, traces: Traces, cards: list[Card], on_map: Callable[[Array], Array], room: int
) -> tuple[str, list[str]]:
    """Return markup of at most `room` characters, and the scripts that it will run."""
    library = get_plotlyjs()
    code = "".join(Path(__file__).with_name(name).read_text("utf-8") for name in _CODE)
    history, clock = review.history, review.clock
    switches_s = sorted(s.start_s for spans in history.frame.spans.values() for s in spans)[1:]
    plan = {
        "end": clock.now_s,
        "step": clock.now_s / traces.series["motion"].count,
        "laps": [[lap.start_s, lap.offset_s] for lap in clock.laps],
        "cards": [card.panels for card in cards],
        "lanes": [*_lanes(review)],
        "shades": [
            {"colour": colour, "spans": _ends(history.status.spans[status])}
            for status, colour in ((ALIGNING, style.ALIGNING_FILL), (COASTING, style.OUTAGE_FILL))
        ],
        "switches": switches_s,
        "colours": {"muted": style.MUTED, "rule": style.RULE, "track": style.BLUE}
        | {"switch": style.PURPLE, "limit": style.RED, "ink": style.INK},
    }
    notice = library[: library.index("*/")].strip("/*\n ")  # its licence
    parts = [f"<!--\n{notice}\n-->", markup.data("library", compressed_text(library.encode()))]
    room -= len("".join([*parts, code, _json(plan)]).encode()) + 50_000
    data = packed(traces.series, clock.now_s, _moments_s(review, switches_s), on_map, room)
    parts += [markup.data("plan", _json(plan | data.layout)), markup.data("numbers", data.text)]
    return "".join([*parts, f"<script>{code}</script>"]), [code, library]


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _ends(spans: list[Span]) -> list[list[float]]:
    return [[round(span.start_s, 3), round(span.end_s, 3)] for span in spans]


def _lanes(review: Review) -> Iterator[dict[str, Any]]:
    def lane(title: str, states: dict[str, list[Span]]) -> dict[str, Any]:
        bars = [
            {"state": state, "colour": style.STATE_COLOURS.get(state, style.MUTED)}
            | {"spans": _ends(spans)}
            for state, spans in states.items()
            if spans
        ]
        return {"title": title, "bars": bars}

    history = review.history
    for title, names, codes in (
        ("Health", _LEVEL_NAMES, history.level),
        ("Status", STATUS_NAMES, history.status),
        ("Frame", FRAME_NAMES, history.frame),
    ):
        shown: dict[str, list[Span]] = {names[k]: spans for k, spans in sorted(codes.spans.items())}
        if codes is history.status:
            shown["dead reckoning"] = history.carriers.reckoned
        yield lane(title, shown)
    # A sensor's channels stay together, though one may be heard later than another.
    places = {name: s.number for s in history.declared.values() for name in s.channels}
    for name, states in sorted(history.sources.items(), key=lambda x: places.get(x[0], math.inf)):
        # Later bars cover earlier ones.
        bars: dict[str, list[Span]] = {s: states.spans.get(s, []) for s in ("fused", "readmitted")}
        bars["absent"] = history.absent(name)
        yield lane(history.title(name), bars | states.spans)
    for finding in review.findings:
        if finding.level and finding.spans and finding.cause not in STATUS_NAMES:
            spans = [span.widened() for span in finding.spans]
            yield lane(title_of(finding.cause), {_LEVEL_NAMES[min(finding.level, 2)]: spans})


def _moments_s(review: Review, switches_s: list[float]) -> list[float]:
    """The causes take turns, worst first, so that a frequent one cannot crowd out a rare one."""
    kinds = [list(finding.spans) for finding in review.findings if finding.level]
    for lane in review.history.sources.values():
        kinds += [lane.spans.get("excluded", []), lane.spans.get("suspect", [])]
    turns = [list(dict.fromkeys(t_s for span in spans for t_s in span[:2])) for spans in kinds]
    scores = review.comparison.scores.values() if review.comparison else ()
    turns += [*([score.worst_s] for score in scores), switches_s]
    return [t_s for turn in zip_longest(*turns) for t_s in turn if t_s is not None]
