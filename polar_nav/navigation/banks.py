"""The solution's filters and the subfilter's, and the few changes that decisions are made of."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.banks import step_covariances
from polar_nav.core.engine_state import ENGINE, SUBFILTER
from polar_nav.core.kalman.blocks import MOST_STATES
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.noise import forget_derivatives
from polar_nav.core.kalman.state import FILTER, HYPOTHESES, Filter
from polar_nav.core.layouts import FIX
from polar_nav.core.smoothing.links import NO_LINKS, close_link, open_link
from polar_nav.navigation.alignment import bank
from polar_nav.navigation.channels import channel_names
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.settings.tuning import model_of
from polar_nav.navigation.settings.values import Settings, imu_figures, sources_of

_FORK_S = 120.0  # for which the subfilter runs by itself
TROUBLE_S = 30.0


class Snapshot(NamedTuple):
    t: float
    engines: Records
    filters: Records  # those that are running
    decisions: Decisions


def _bytes(records: Records) -> np.ndarray:
    return records.view(np.uint8).reshape(len(records), -1)


@lru_cache
def _shortened(layout: np.dtype, unused: int) -> np.dtype:
    """Return a record's layout, with fewer numbers in the array that it ends with."""
    if layout.names is None:
        return np.dtype((layout.base, layout.shape[0] - unused))
    formats = [layout[name] for name in layout.names]
    formats[-1] = _shortened(formats[-1], unused)
    return np.dtype(list(zip(layout.names, formats, strict=True)), align=True)


def _used_part(records: Records, unused: int, indices: list[int]) -> Records:
    """Copy some records without the room for states that are not there, which is most of them."""
    layout = _shortened(records.dtype, unused)
    return _bytes(records)[indices, : layout.itemsize].view(layout)[:, 0]


class Banks:
    def __init__(self, settings: Settings, decisions: Decisions) -> None:
        self.settings, self.figures = settings, imu_figures(settings)
        self.sources = list(sources_of(settings).values())
        self.channel_names = channel_names(settings)
        self.models = model_of(settings)
        self.engines = np.zeros(1, ENGINE)
        self.filters = np.zeros(2 * HYPOTHESES, FILTER)
        self.engine, self.model, self.primary = self.engines[0], self.models[0], self.filters[0]
        self.decisions = decisions
        self._links = NO_LINKS

    @property
    def t(self) -> float:
        return float(self.engine["motion"]["t"])

    @property
    def solution(self) -> Records:
        return self.filters[: self.engine["count"]]

    @property
    def subfilter(self) -> Records:
        return self.filters[SUBFILTER : SUBFILTER + self.engine["subfilter_count"]]

    def is_fix(self, channel: int) -> bool:
        return bool(self.model["kind"][channel // 2] == FIX)

    def running(self) -> list[Filter]:
        return [*self.solution, *self.subfilter]

    def snapshot(self) -> Snapshot:
        size = int(self.primary["layout"]["size"])
        engines = _used_part(self.engines, 2 * (MOST_STATES**2 - size**2), [0])
        filters = _used_part(self.filters, MOST_STATES**2 - size**2, self._indices())
        return Snapshot(self.t, engines, filters, replace(self.decisions))

    def restore(self, snapshot: Snapshot) -> None:
        _bytes(self.engines)[:, : snapshot.engines.itemsize] = _bytes(snapshot.engines)
        _bytes(self.filters)[self._indices(), : snapshot.filters.itemsize] = _bytes(
            snapshot.filters
        )
        self.decisions = replace(snapshot.decisions)

    def step_covariances(self) -> None:
        step_covariances(self.engine, self.filters, self.model, self._links)

    @contextmanager
    def linked(self, is_break: bool = False) -> Iterator[Array]:
        """Enter a change of the primary among the links. The body may fill in its transition."""
        links = self._links if self.engine["count"] <= 1 or is_break else NO_LINKS
        transition = open_link(links, self.primary)
        transition *= not is_break
        yield transition if len(links) else np.empty_like(covariance_of(self.primary))
        close_link(links, self.primary)

    def change(self, change: Callable[[Filter], None]) -> None:
        """Make one change to every running filter."""
        with self.linked():
            for f in self.running():
                change(f)

    def break_links(self) -> None:
        with self.linked(is_break=True):
            pass

    def report(self, cause: str) -> None:
        """Count an event, and keep the health at a warning for a while."""
        self.decisions.count(cause)
        self.warn(cause, TROUBLE_S)

    def warn(self, cause: str, duration_s: float) -> None:
        self.decisions.warned_until = {**self.decisions.warned_until, cause: self.t + duration_s}
        self.engine["warned_until_t"] = max(self.decisions.warned_until.values())

    def seed_bank(self) -> None:
        self.break_links()
        forget_derivatives(self.engine["learning"])
        self.engine["hidden_yaw_rad2"] = self.engine["motion"]["hidden_yaw"]
        bank.seed(self.filters[:SUBFILTER], self.model)
        self.engine["count"], self.engine["is_aligned"] = HYPOTHESES, 0
        self.fork()

    def lose_heading(self) -> None:
        if self.decisions.may_lose_heading:
            self.decisions.count("heading_lost")
            self.seed_bank()

    def give_up(self, cause: str) -> None:
        """Drop the filters for a cause. The next fix starts new ones."""
        (self.decisions.count if cause == "saved_state_contradicted" else self.report)(cause)
        self.decisions.on_trial_until_t = -math.inf
        # What passed for the readings' scatter was its own error, unless it never got going.
        if cause == "filter_lost" and self.engine["is_aligned"]:
            self.primary["statistics"]["variance_scale"] = 1.0
        self.drop_filters()

    def drop_filters(self) -> None:
        self.engine["count"] = self.engine["subfilter_count"] = self.engine["is_aligned"] = 0

    def fork(self) -> None:
        """Start the subfilter as a copy of the solution, if there is anything for it to check."""
        in_use = self.primary["layout"]["in_use"]
        is_wanted = any(in_use[each // 2] and not self.is_fix(each) for each in self.channel_names)
        self.engine["subfilter_count"] = self.engine["count"] if is_wanted else 0
        self.engine["fork_t"] = self.t + _FORK_S if is_wanted else math.inf
        self.engine["verdicts"][1] = 0
        if is_wanted:
            self.subfilter[:] = self.solution

    def fall_back(self) -> None:
        """Undo all that the other sources did since the fork, by going on from the subfilter."""
        count = len(self.subfilter)
        with self.linked(is_break=True):
            link = self.primary["link"]
            self.filters[:count] = self.subfilter
            self.primary["link"], self.primary["correction"] = link, 0.0
        forget_derivatives(self.engine["learning"])
        self.engine["count"], self.engine["is_aligned"] = count, count == 1

    def _indices(self) -> list[int]:
        others = range(SUBFILTER, SUBFILTER + self.engine["subfilter_count"])
        return [*range(max(self.engine["count"], 1)), *others]
