"""Which curves go in which panel, and which panels on which card. panel.js draws them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from polar_nav.core.layouts import GRID, PLACE
from polar_nav.navigation.results import Calibration
from polar_nav.report import style
from polar_nav.report.explorer.traces import MOTION, Traces
from polar_nav.report.review.review import Review
from polar_nav.report.review.wording import title_of

Line = dict[str, Any]
Panel = dict[str, Any]

_ENU, _XYZ = ("east", "north", "up"), ("x", "y", "z")


class Card(NamedTuple):
    title: str
    note: str
    panels: list[Panel]
    key: str = ""  # names the table that goes above the panels


def _line(series: str, column: int, label: str = "", colour: str = style.BLUE, **more: Any) -> Line:
    """`kind` is "line", "dots", "dotted", "crosses", or "band" for ± `times` the column `sigma`."""
    line = {"series": series, "column": column, "label": label, "colour": colour, "kind": "line"}
    return line | more


def _lines(series: str, labels: Iterable[str], first: int = 0, **more: Any) -> list[Line]:
    return [_line(series, first + k, name, _colour(k), **more) for k, name in enumerate(labels)]


def _colour(k: int) -> str:
    return style.LINE_COLOURS[k % len(style.LINE_COLOURS)]


def _panel(title: str, lines: Sequence[Line], **more: Any) -> Panel:
    """Its scale may be `log` or a `compass`, hold a `limit`, or fit the part that `settles`."""
    return {"title": title, "lines": lines, "height": 130} | more


def _motion(name: str, label: str = "", colour: str = style.BLUE, **more: Any) -> Line:
    return _line("motion", MOTION.index(name), label, colour, decimals=2, **more)


def cards_of(traces: Traces, review: Review) -> list[Card]:
    """Leave out whatever the run has no data for."""
    cards = []
    for card in _all_cards(traces, review):
        for panel in card.panels:
            panel["lines"] = [line for line in panel["lines"] if line["series"] in traces.series]
        if panels := [panel for panel in card.panels if panel["lines"]]:
            cards.append(card._replace(panels=panels))
    return cards


def _all_cards(traces: Traces, review: Review) -> Iterator[Card]:
    reference_name = review.comparison.name if review.comparison else ""
    uses_grid = review.history.frame.spans.get(GRID)
    headings = [
        _motion("grid_heading", "grid", style.PURPLE, width=2.6),
        _motion("true_heading", "true", style.ORANGE),
    ]
    yield Card(
        "Motion",
        "Grey is aligning, amber is without fixes, and a dashed line is a frame switch.",
        [
            _panel("Heading, °", headings if uses_grid else headings[1:], height=210, compass=True),
            _panel("Height, m", [_motion("alt")]),
            _panel("Speed, m/s", [_motion("speed")]),
            _panel(
                "Roll and pitch, °",
                [_motion("roll", "right wing down"), _motion("pitch", "nose up", style.ORANGE)],
            ),
        ],
    )
    yield Card(
        f"Error against {reference_name}",
        "Solution less reference, within the solution's own ±3 sigma. "
        "A peak that leaves its panel shows once you zoom.",
        [*_difference_panels("errors", "error")],
        "errors",
    )
    yield Card(
        "Forward less smoothed",
        "A check that needs no reference. Where the difference leaves its expected ±3 sigma, a "
        "sensor or its calibration was worse than the forward filter took it to be.",
        [*_difference_panels("separation", "difference")],
    )
    angles = ("roll", "pitch", "heading")
    yield Card(
        "Uncertainty",
        "One sigma, as the filter reports it.",
        [
            _panel("Position sigma, m", _lines("sigmas", _ENU), log=True),
            _panel("Attitude sigma, °", _lines("sigmas", angles, 3), log=True),
        ],
    )
    yield Card(
        "Innovations",
        "A test ratio fails over 1. Each reading less its prediction should look like noise, and a "
        "cross is one that was rejected.",
        [*_ratio_panels(review), *_innovation_panels(traces, review)],
    )
    yield Card(
        "Calibration",
        "What the data moved by more than its sigma, within ±1 sigma. The IMU's biases are in body "
        "axes.",
        [*_calibration_panels(review.learnt)],
        "learnt",
    )


def _difference_panels(kind: str, noun: str) -> Iterator[Panel]:
    def panel(title: str, quantity: str, labels: dict[int, str], width: int) -> Panel:
        series = f"{kind} {quantity}"
        bands = [
            _line(series, -1, "±", _colour(k), kind="band", sigma=width + k, times=3)
            for k in labels
        ]
        lines = [_line(series, k, label, _colour(k)) for k, label in labels.items()]
        paired = [each for pair in zip(lines, bands, strict=True) for each in pair]
        return _panel(title, paired, settles=True)

    yield panel(f"Horizontal {noun}, m", "position", {0: "east", 1: "north"}, 3)
    yield panel(f"Vertical {noun}, m", "position", {2: ""}, 3)
    for name in ("heading", "roll", "pitch"):
        yield panel(f"{name.capitalize()} {noun}, °", name, {0: ""}, 1)


def _ratio_panels(review: Review) -> Iterator[Panel]:
    """A source that a warning is about has a panel to itself, so that no other's peak hides it."""
    named = [name for each in review.findings if each.level for name in each.sources]
    excluded = [name for name in named if review.history.sources[name].spans.get("excluded")]
    title = review.history.title
    for name in dict.fromkeys([*excluded, *named]):
        line = _line(f"ratio {name}", 0, "", style.RED if name in excluded else style.ORANGE)
        yield _panel(f"Test ratio: {title(name)}", [line], limit=1.0, source=name)
    others = [name for name in review.history.sources if name not in named]
    lines = [_line(f"ratio {n}", 0, title(n), _colour(k)) for k, n in enumerate(others)]
    yield _panel("Test ratios of the others" if named else "Test ratios", lines, limit=1.0)


def _innovation_panels(traces: Traces, review: Review) -> Iterator[Panel]:
    def rejected(series: str) -> Line:
        return _line(f"rejected {series}", 0, "rejected", style.RED, kind="crosses")

    in_metres = [*_lines("residuals", _ENU, kind="dots"), rejected("residuals")]
    yield _panel("Fix less prediction, m", in_metres, settles=True)
    for name, source in review.history.declared.items():
        axes = sorted(traces.axes.get(name, ()))
        labels = ("",) if axes == [0] else _ENU if source.is_gnss or source.holds == PLACE else _XYZ
        lines = _lines(f"innovations {name}", labels, kind="dots")
        yield _panel(f"{source.title}, in sigmas", [*(lines[k] for k in axes), rejected(name)])


def _calibration_panels(moved: Iterable[Calibration]) -> Iterator[Panel]:
    for name, value, _, unit in moved:
        size = len(value)
        axes = ("roll", "pitch", "yaw") if "rpy" in name else _XYZ
        labels = ("",) if size == 1 else axes if size == 3 else [f"[{k}]" for k in range(size)]
        lines = []
        for k, line in enumerate(_lines(f"learnt {name}", labels)):
            lines += [line, line | {"kind": "band", "label": "±", "sigma": size + k, "times": 1}]
        yield _panel(f"{title_of(name)}, {unit}" if unit else title_of(name), lines, settles=True)
    for title, first in (("Gyro bias, °/h", 0), ("Accelerometer bias, µg", 3)):
        truths = _lines("true biases", [f"true {axis}" for axis in _XYZ], first, kind="dotted")
        yield _panel(title, [*_lines("biases", _XYZ, first), *truths], settles=True)
