"""The filter, or the bank of them, and the decisions that the inner loop leaves open.

An estimator is a pure function of the samples and readings that it has been given in time order.
That is what lets a late fix be fused by going back to a snapshot.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from polar_nav.core import earth
from polar_nav.core import engine as loop
from polar_nav.core.aiding.reading import KIND, READING_COLUMNS, VALUE
from polar_nav.core.aiding.sources import REJECTED, UNUSED
from polar_nav.core.frame_choice import AUTO, wanted_frame
from polar_nav.core.journal import LINK, close_link, open_link
from polar_nav.core.layouts import (
    AID_NAMES,
    FIX,
    FRAME_NAMES,
    GEOGRAPHIC,
    GRID,
    HEADING,
    INNOVATION,
    SOLUTION,
)
from polar_nav.core.matrices import STATES
from polar_nav.core.mixture import HYPOTHESES
from polar_nav.core.rotations import IDENTITY, wrapped
from polar_nav.core.sampling import TIME
from polar_nav.core.state import ALTITUDE, ANTENNA_HEADING, FILTER, HORIZONTAL, YAW
from polar_nav.core.switch import switch_frame
from polar_nav.core.vectors import Array, Record, Records, Vec, load, vec
from polar_nav.core.view import view_of
from polar_nav.navigation import bank, recovery, start
from polar_nav.navigation.prior import Prior, prior_covariance, set_up, true_heading_rad
from polar_nav.navigation.results import SavedState
from polar_nav.navigation.settings import Settings, imu_figures
from polar_nav.navigation.tuning import model_of

NO_COVARIANCES = np.empty((0, STATES, STATES))
NO_LINKS = np.empty(0, LINK)
NO_TRACE = np.empty(0, FILTER)
_NO_READINGS = np.empty((0, READING_COLUMNS))

_YOUNG_S = 10.0  # a filter this new has nothing worth keeping if the fixes disown it
_FURTHEST_RECOVERY_M = 2000.0
_RELAPSE_S = 60.0
_MOST_RELAPSES = 3
_HEIGHT_MISSES = 3
_HEADING_MISSES, _HEADING_PATIENCE_S = 5, 10.0
_RESUME_LEVELLING_S = 1.0
_RESUME_TRIES = 3
_RESUME_TRIAL_S = 120.0


class Outputs(NamedTuple):
    """Where the inner loop writes. Whatever is not wanted is empty."""

    rows: Records
    covariances: Array = NO_COVARIANCES
    links: Records = NO_LINKS
    trace: Records = NO_TRACE


SILENT = Outputs(np.empty(0, SOLUTION))


@dataclass
class Memory:
    """What the decisions remember. A snapshot copies it shallowly, so nothing in it is mutated."""

    counts: dict[str, int] = field(default_factory=dict)
    first_t: float = math.nan  # of the stream's first sample
    uses_initial: bool = True  # the `initial.*` settings hold for the first start only
    saved: SavedState | None = None
    saved_tries: int = 0
    resumed_t: float = -math.inf
    prior: Prior | None = None  # given outright, for the next sample
    heading: tuple[float, float] | None = None  # and its sigma, given before the start
    first_position: Vec | None = None  # lat and lon in °, height in m
    started_t: float = math.nan
    reviewed_t: float = math.nan
    misses: tuple[recovery.Miss, ...] = ()
    relapses: tuple[float, ...] = ()
    height_miss: tuple[float, float] = (0.0, 0.0)  # time and residual of the first in a run
    heading_miss_t: float = math.nan
    may_lose_heading: bool = True


class Snapshot(NamedTuple):
    t: float
    engines: Records
    filters: Records
    memory: Memory


class Estimator:
    def __init__(self, settings: Settings, memory: Memory) -> None:
        self._settings = settings
        self._figures = imu_figures(settings)
        self.models = model_of(settings)
        self.engines = np.zeros(1, loop.ENGINE)
        self.filters = np.zeros(HYPOTHESES, FILTER)
        self.engine, self.model, self.leader = self.engines[0], self.models[0], self.filters[0]
        self.memory = memory
        self._links = NO_LINKS
        self._block_cursors = np.zeros(1, loop.CURSOR)

        mode = settings["frame.mode"]
        self.engine["frame_mode"] = AUTO if mode == "auto" else FRAME_NAMES.index(mode)
        self.engine["motion"]["t"] = -math.inf
        self.engine["switch_t"] = math.inf
        self.engine["turned"] = IDENTITY
        is_placed = memory.uses_initial and settings["initial.position"] is not None
        self.engine["starts_unaided"] = is_placed or memory.prior is not None

    @property
    def t(self) -> float:
        return float(self.engine["motion"]["t"])

    def snapshot(self) -> Snapshot:
        filters = self.filters[: max(self.engine["count"], 1)].copy()
        return Snapshot(self.t, self.engines.copy(), filters, replace(self.memory))

    def restore(self, snapshot: Snapshot) -> None:
        self.engines[:] = snapshot.engines
        self.filters[: len(snapshot.filters)] = snapshot.filters
        self.memory = replace(snapshot.memory)

    def run(
        self, cursors: Records, samples: Array, readings: Array, innovations: Records, out: Outputs
    ) -> None:
        """Work from the cursor to the end of the samples."""
        if not self.engine["motion"]["samples"] and len(samples):
            if math.isnan(self.memory.first_t):
                self.memory.first_t = float(samples[0, TIME])
            if self._settings["frame.switch_at"] is not None:
                self.engine["switch_t"] = self.memory.first_t + self._settings["frame.switch_at"]
        self._links = out.links
        while stop := loop.run(
            self.engines, self.filters, self.models, cursors, samples, readings, innovations, *out
        ):
            cursor = cursors[0]
            if stop == loop.SWITCH:
                self._switch()
            elif stop == loop.LOST:
                self._give_up("filter_lost")
            elif stop == loop.REVIEW:
                at = cursor["reading"] - 1
                cursor["reading"] -= self._review(readings[at], innovations[at])
            elif self.engine["starts_unaided"]:
                self._start_unaided()
            elif not self._start_at_fix(readings[cursor["reading"]]):
                cursor["reading"] += 1

    def run_block(
        self, samples: Array, readings: Array = _NO_READINGS, out: Outputs = SILENT
    ) -> tuple[int, Records]:
        """Work through readings already in order. Return the count of outputs, and innovations."""
        cursor, innovations = self._block_cursors[0], np.empty(len(readings), INNOVATION)
        cursor["sample"] = cursor["reading"] = cursor["row"] = 0
        cursor["first_unpublished"] = 0 if len(out.rows) else len(samples)
        self.run(self._block_cursors, samples, readings, innovations, out)
        return int(cursor["row"]), innovations

    def begin(self, prior: Prior) -> None:
        """Start afresh from a prior, at the newest sample."""
        engine, memory = self.engine, self.memory
        up = earth.normal_and_height(prior.position_ecef_m)[0]
        mode = int(engine["frame_mode"])
        frame = wanted_frame(self.model, mode, GEOGRAPHIC if mode == AUTO else mode, up)
        if mode not in (AUTO, frame):
            self._count("frame_singular")
        with self._linked(is_break=True):
            set_up(self.leader, prior, frame, engine["motion"], self._figures)
        engine["count"], engine["is_aligned"], engine["starts_unaided"] = 1, 1, 0
        engine["fix_t"] = engine["checked_t"] = engine["quiet_until_t"] = memory.started_t = self.t
        memory.uses_initial, memory.prior, memory.misses = False, None, ()
        if memory.heading is not None:
            self.set_heading(*memory.heading)
        elif prior.heading_std_rad is None:
            self._seed_bank()

    def set_heading(self, true_rad: float, std_rad: float) -> None:
        """Take a heading as known: now, or when the filter starts."""
        self.memory.heading = None if self.engine["count"] else (true_rad, std_rad)
        if not self.engine["count"]:
            return
        turn_rad = wrapped(true_heading_rad(self.leader) - true_rad)
        self.step_covariances()
        with self._linked(is_break=True):
            bank.turn_heading(self.leader, turn_rad, std_rad, self.model)
        self.engine["count"] = self.engine["is_aligned"] = 1

    def step_covariances(self) -> None:
        loop.step_covariances(self.engine, self.filters, self.model, self._links)

    def _count(self, cause: str) -> None:
        counts = self.memory.counts
        self.memory.counts = {**counts, cause: counts.get(cause, 0) + 1}

    @contextmanager
    def _linked(self, is_break: bool = False) -> Iterator[Array]:
        """Enter a change of the leader in the journal. The body may fill in its transition."""
        links = self._links if self.engine["count"] <= 1 or is_break else NO_LINKS
        transition = np.zeros((STATES, STATES)) if is_break else np.eye(STATES)
        open_link(links, self.leader)
        yield transition
        close_link(links, self.leader, transition)

    def _start_unaided(self) -> None:
        prior = self.memory.prior
        if prior is None:
            lat, lon, height_m = self._settings["initial.position"]
            geodetic = (math.radians(lat), math.radians(lon), height_m)
            std_m = (self._settings["initial.position_std"],) * 2
            prior = start.from_position(geodetic, std_m, self.engine["motion"])
            prior = start.with_initial_settings(
                prior, self._settings, self.engine, 0.0, self._figures
            )
            self.memory.first_position = (lat, lon, height_m)
        self.begin(prior)

    def _start_at_fix(self, reading: Array) -> bool:
        """Start from a fix, unless it is too soon. Return whether it started."""
        memory, elapsed_s = self.memory, self.t - self.memory.first_t
        if not start.can_level(self.engine["motion"]):
            return False
        prior = start.from_fix(reading, self.engine["motion"], vec(self.model["antenna_lever"]))
        if memory.saved is not None:
            if elapsed_s < _RESUME_LEVELLING_S:
                return False
            antenna_xyz = self._settings["gnss.xyz"]
            resumed = start.with_saved_state(
                prior, memory.saved, reading, self.engine, elapsed_s, self._figures, antenna_xyz
            )
            memory.saved_tries += 1
            if resumed is None and memory.saved_tries < _RESUME_TRIES:
                return False  # the fix may be the one at fault
            self._count("saved_state_contradicted" if resumed is None else "saved_state_resumed")
            memory.saved, memory.resumed_t = None, -math.inf if resumed is None else self.t
            prior = resumed or prior
        if memory.uses_initial:
            prior = start.with_initial_settings(
                prior, self._settings, self.engine, elapsed_s, self._figures
            )
        if memory.first_position is None:
            lat, lon, height_m = load(reading, VALUE)
            height_m = 0.0 if math.isnan(height_m) else height_m
            memory.first_position = (math.degrees(lat), math.degrees(lon), height_m)
        self.begin(prior)
        self.engine["quiet_until_t"] = self.t + self.model["fix_timeout"]
        return True

    def _seed_bank(self) -> None:
        with self._linked(is_break=True):
            pass
        bank.seed(self.filters, self.model)
        self.engine["count"], self.engine["is_aligned"] = HYPOTHESES, 0
        self.memory.reviewed_t = self.t

    def _give_up(self, cause: str) -> None:
        """Drop the filters. The next fix starts new ones."""
        self._count(cause)
        self.engine["count"] = self.engine["is_aligned"] = 0
        self.memory.relapses = ()

    def _switch(self) -> None:
        engine, how = self.engine, self._settings["frame.covariance"]
        other = GRID if self.leader["frame"] == GEOGRAPHIC else GEOGRAPHIC
        if self.t >= engine["switch_t"]:
            engine["switch_t"], engine["frame_mode"] = math.inf, other
            if wanted_frame(self.model, other, other, view_of(self.leader).axes_ecef[2]) != other:
                self._count("frame_singular")
                return
        elif engine["frame_mode"] not in (AUTO, other):
            self._count("frame_singular")
        self._count("frame_switch")
        for f in self.filters[: engine["count"]]:
            with self._linked() as transition:
                transition[:] = switch_frame(f, convert_units_only=how == "keep")
                if how == "reset":
                    transition[:] = 0.0
                    prior = start.nominal(self._settings)
                    f["P"] = prior_covariance(f, prior, self._figures)

    def _review(self, reading: Array, innovation: Record) -> bool:
        """Act on how a reading fared. Return whether it should be fused again."""
        kind, outcome = int(reading[KIND]), innovation["accepted"]
        if outcome == UNUSED:
            self._count(f"{AID_NAMES[kind]}_at_pole")
            return False
        if outcome == REJECTED:
            if kind == FIX and self._recover(innovation):
                return True
            if kind == HEADING and self._doubt_heading():
                return True
            self._count(f"{AID_NAMES[kind]}_rejected")
            return False
        if kind == FIX and self.leader["misses"][HORIZONTAL] == 0:
            self._review_height(innovation)
        if self.engine["count"] > 1:
            elapsed_s, self.memory.reviewed_t = self.t - self.memory.reviewed_t, self.t
            if bank.review(self.filters, elapsed_s, self.model):
                self.engine["count"] = self.engine["is_aligned"] = 1
                with self._linked(is_break=True):
                    pass
        elif self.memory.may_lose_heading and self.leader["P"][YAW, YAW] > loop.HEADING_LOST_RAD**2:
            self._count("heading_lost")
            self._seed_bank()
        return False

    def _recover(self, innovation: Record) -> bool:
        memory, t = self.memory, float(innovation["t"])
        misses = tuple(miss for miss in memory.misses if miss.t > self.engine["fix_t"])
        east_m, north_m, _ = vec(innovation["residual"])
        miss = recovery.Miss(t, east_m, north_m, float(max(innovation["std"][:2])))
        memory.misses = recovery.with_miss(misses, miss)
        is_young = t - memory.started_t < _YOUNG_S
        offset = recovery.steady_offset(memory.misses, is_patient=not is_young)
        if offset is None:
            return False
        memory.misses = ()
        if offset.is_drifting and t - memory.resumed_t < _RESUME_TRIAL_S:
            memory.resumed_t = -math.inf
            self._give_up("saved_state_contradicted")
            return True
        if offset.is_drifting:
            memory.relapses = (*(then for then in memory.relapses if t - then < _RELAPSE_S), t)
        is_unproven = is_young and not self.engine["is_aligned"]
        if is_unproven or offset.distance_m > _FURTHEST_RECOVERY_M:
            self._give_up("fix_jump")
        elif len(memory.relapses) >= _MOST_RELAPSES:
            self._give_up("filter_lost")
        else:
            self._count("filter_drifted" if offset.is_drifting else "fix_jump")
            for f in self.filters[: self.engine["count"]]:
                with self._linked():
                    recovery.loosen(f, offset, self._figures)
        return True

    def _review_height(self, innovation: Record) -> None:
        misses, t = self.leader["misses"][ALTITUDE], float(innovation["t"])
        offset_m = float(innovation["residual"][2])
        if misses == 0 or math.isnan(offset_m):
            return
        self._count("altitude_rejected")
        if misses == 1:
            self.memory.height_miss = (t, offset_m)
        elif misses >= _HEIGHT_MISSES:
            first_t, first_m = self.memory.height_miss
            climb_m_s = min(abs(offset_m - first_m) / max(t - first_t, 1.0), 100.0)
            for f in self.filters[: self.engine["count"]]:
                with self._linked():
                    recovery.loosen_height(f, offset_m, climb_m_s)

    def _doubt_heading(self) -> bool:
        """Give up a heading that the second antenna keeps contradicting."""
        misses = self.leader["misses"][ANTENNA_HEADING]
        if misses == 1:
            self.memory.heading_miss_t = self.t
        if misses < _HEADING_MISSES or self.t - self.memory.heading_miss_t < _HEADING_PATIENCE_S:
            return False
        self._count("heading_lost")
        self.leader["misses"][ANTENNA_HEADING] = 0
        self._seed_bank()
        return False
