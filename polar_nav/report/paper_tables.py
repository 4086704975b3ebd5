"""Our results in the form of the paper's tables, beside its own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from polar_nav.sim import paper
from polar_nav.sim.ellipsoid import Array
from polar_nav.sim.paper import Trial
from polar_nav.sim.switch_experiment import HANDLINGS, QUANTITIES

CAVEAT = (
    "The paper's flights are not public, so the data differ: ours are simulated to its "
    "description. Each figure is the largest difference from a run that never switches frame."
)


class Table(NamedTuple):
    title: str
    note: str
    heads: tuple[str, ...]
    rows: list[tuple[str, ...]]

    def text(self) -> str:
        lines = [self.heads, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n  ".join([f"{self.title}. {self.note}", *padded])


def mid_latitude_tables(trials: Sequence[Trial]) -> Iterator[Table]:
    heads = ("Flight", *QUANTITIES)
    yield Table(
        "Table 1: mid-latitude, covariance transformed",
        "The paper's figures are in brackets.",
        heads,
        _beside(trials, "transform", paper.TABLE_1),
    )
    for handling, verb in (("keep", "kept"), ("reset", "reset")):
        yield Table(
            f"Table 2: mid-latitude, covariance {verb}",
            "The paper's baseline is in brackets.",
            heads,
            _beside(trials, handling, paper.TABLE_2),
        )


def polar_table(trials: Sequence[Trial]) -> Table:
    rows = [_row(each, _largest(trials, each).mean(0)) for each in HANDLINGS]
    rows += [
        _row("the paper, transformed", paper.AT_80_WITH),
        _row("the paper, baseline", paper.AT_80_WITHOUT),
    ]
    return Table(
        "At 80°, against the grid frame", "The flights' average.", ("Covariance", *QUANTITIES), rows
    )


def direction_table(mid_latitude: Sequence[Trial], polar: Sequence[Trial]) -> Table:
    rows = []
    for place, trials, ways in (
        ("mid-latitude", mid_latitude, ("to grid", "to geographic")),
        ("80°", polar, ("to geographic", "to grid")),
    ):
        rows.append(_row(f"{place}, {ways[0]}", _largest(trials, "transform").max(0)))
        rows.append(_row(f"{place}, {ways[1]}", np.max([t.reverse.largest for t in trials], 0)))
    return Table(
        "Both directions, covariance transformed",
        "The worst flight.",
        ("Switch", *QUANTITIES),
        rows,
    )


def recording_table(trials: Sequence[Trial]) -> Table:
    rows = [
        (trial.name, *_row(handling, departure.largest))
        for trial in trials
        for handling, departure in trial.by_handling.items()
    ]
    note = "Against the grid frame, switching halfway."
    return Table(
        "Real recordings moved to 80°", note, ("Recording", "Covariance", *QUANTITIES), rows
    )


def _largest(trials: Sequence[Trial], handling: str) -> Array:
    return np.array([trial.by_handling[handling].largest for trial in trials])


def _row(label: str, values: Array) -> tuple[str, ...]:
    return (label, *map(_figure, values))


def _figure(value: float) -> str:
    return f"{value:.1e}" if value < 1e-3 else f"{value:.3g}" if value < 999.0 else f"{value:.0f}"


def _beside(trials: Sequence[Trial], handling: str, theirs: Array) -> list[tuple[str, ...]]:
    ours = _largest(trials, handling)
    labels = [*(trial.name for trial in trials), "average"]
    pairs = [*zip(ours, theirs, strict=False), (ours.mean(0), theirs.mean(0))]
    return [
        (label, *(f"{_figure(a)} ({b:.3g})" for a, b in zip(*pair, strict=True)))
        for label, pair in zip(labels, pairs, strict=True)
    ]
