"""The solution's filters and the subfilter's, and the few changes that decisions are made of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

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
from polar_nav.navigation.snapshots import Inputs, Snapshot, as_bytes, used_part

_FORK_S = 120.0  # for which the subfilter runs by itself
TROUBLE_S = 30.0


class Banks(ABC):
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
        self.checkpoints: tuple[Snapshot, ...] = ()
        self.inputs: Inputs | None = None
        self.is_rerun = False

    @abstractmethod
    def recent_inputs(self) -> Inputs:
        """Return what has come since the first checkpoint, and perhaps more."""

    @abstractmethod
    def rerun(self, samples: Array, readings: Array) -> None:
        """Work through past samples again, with no output."""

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
        return Snapshot(*self._copied(self._indices()), self.checkpoints, self.inputs)

    def checkpoint(self) -> Snapshot:
        """Return a snapshot of a lone solution, without the subfilter."""
        copied = Snapshot(*self._copied([0]))
        copied.engines["subfilter_count"], copied.engines["fork_t"] = 0, math.inf
        return copied

    def restore(self, snapshot: Snapshot) -> None:
        as_bytes(self.engines)[:, : snapshot.engines.itemsize] = as_bytes(snapshot.engines)
        filters = as_bytes(snapshot.filters)
        as_bytes(self.filters)[self._indices(), : snapshot.filters.itemsize] = filters
        self.decisions = replace(snapshot.decisions)
        self.checkpoints, self.inputs = snapshot.checkpoints, snapshot.inputs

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
        has_run = self.engine["is_aligned"] and self.t - self.decisions.started_t > 2.0 * TROUBLE_S
        if cause == "filter_lost" and has_run:
            self.primary["statistics"]["variance_scale"] = 1.0
        self.drop_filters()

    def drop_filters(self) -> None:
        self.engine["count"] = self.engine["subfilter_count"] = self.engine["is_aligned"] = 0
        self.checkpoints = ()

    def fork(self) -> None:
        """Start the subfilter as a copy of the solution, if there is anything for it to check."""
        in_use = self.primary["layout"]["in_use"]
        is_wanted = any(in_use[each // 2] and not self.is_fix(each) for each in self.channel_names)
        is_wanted &= not self.is_rerun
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

    def _copied(self, indices: list[int]) -> tuple[float, Records, Records, Decisions]:
        unused = MOST_STATES**2 - int(self.primary["layout"]["size"]) ** 2
        engines, filters = (
            used_part(self.engines, 2 * unused, [0]),
            used_part(self.filters, unused, indices),
        )
        return self.t, engines, filters, replace(self.decisions)

    def _indices(self) -> list[int]:
        others = range(SUBFILTER, SUBFILTER + self.engine["subfilter_count"])
        return [*range(max(self.engine["count"], 1)), *others]
