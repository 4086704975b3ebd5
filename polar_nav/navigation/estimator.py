"""The filter, or the bank of them, and the decisions that the inner loop leaves open.

An estimator is a pure function of the samples and readings that it has been given in time order.
That is what lets a late fix be fused by going back to a snapshot.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polar_nav.core import engine as loop
from polar_nav.core.aiding.heading import ANTENNA_HEADING
from polar_nav.core.aiding.parts.reading import KIND, READING_COLUMNS, VALUE
from polar_nav.core.algebra.rotations import IDENTITY, wrapped
from polar_nav.core.algebra.vectors import Array, Record, Records, load, sub
from polar_nav.core.alignment.gaussian_sum import HYPOTHESES
from polar_nav.core.alignment.review import ALIGNED, UNEVEN
from polar_nav.core.imu.sampling import TIME
from polar_nav.core.ins import earth
from polar_nav.core.ins.frame_choice import AUTO, wanted_frame
from polar_nav.core.ins.switch import switch_frame
from polar_nav.core.ins.view import view_of
from polar_nav.core.kalman.blocks import PAPER_STATES, YAW
from polar_nav.core.kalman.links import NO_LINKS, close_link, open_link
from polar_nav.core.kalman.noise import derivatives_of, forget_derivatives
from polar_nav.core.kalman.state import ESTIMATE, FILTER, covariance_of
from polar_nav.core.kalman.update import ACCEPTED, HORIZONTAL, REJECTED
from polar_nav.core.kalman.wander import expose
from polar_nav.core.output.layouts import (
    FIX,
    FRAME_NAMES,
    GEOGRAPHIC,
    GRID,
    HEADING,
    INNOVATION,
    SOLUTION,
)
from polar_nav.navigation.alignment import bank, start, warm_start
from polar_nav.navigation.alignment.prior import (
    Prior,
    set_prior_covariance,
    set_up,
    true_heading_rad,
)
from polar_nav.navigation.calibration.learnt import known_from
from polar_nav.navigation.calibration.states import States
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.integrity import recovery
from polar_nav.navigation.integrity.inflation import inflate
from polar_nav.navigation.settings.tuning import model_of
from polar_nav.navigation.settings.values import Settings, imu_figures
from polar_nav.navigation.sources import AID_NAMES, SOURCES

NO_COVARIANCES = np.empty((0, PAPER_STATES, PAPER_STATES))
NO_TRACE = np.empty(0, ESTIMATE)
_NO_READINGS = np.empty((0, READING_COLUMNS))


class Outputs(NamedTuple):
    """Where the inner loop writes. Whatever is not wanted is empty."""

    rows: Records
    covariances: Array = NO_COVARIANCES
    links: Array = NO_LINKS
    trace: Records = NO_TRACE


SILENT = Outputs(np.empty(0, SOLUTION))


class Snapshot(NamedTuple):
    t: float
    engines: Records
    filters: Records
    decisions: Decisions


class Estimator:
    def __init__(self, settings: Settings, decisions: Decisions) -> None:
        self._settings = settings
        self._figures = imu_figures(settings)
        self.states = States(settings)
        self.models = model_of(settings)
        self.engines = np.zeros(1, loop.ENGINE)
        self.filters = np.zeros(HYPOTHESES, FILTER)
        self.engine, self.model, self.leader = self.engines[0], self.models[0], self.filters[0]
        self.decisions = decisions
        if decisions.saved and not decisions.known:  # it holds even if the vehicle was moved
            decisions.known = known_from(decisions.saved.calibration, self.states)
        self._links = NO_LINKS
        self._block_cursors = np.zeros(1, loop.CURSOR)

        mode = settings["frame.mode"]
        self.engine["frame_mode"] = AUTO if mode == "auto" else FRAME_NAMES.index(mode)
        self.engine["motion"]["t"] = -math.inf
        self.engine["switch_t"] = math.inf
        self.engine["turned"] = IDENTITY
        is_placed = decisions.uses_initial and settings["initial.position"] is not None
        self.engine["starts_unaided"] = is_placed or decisions.prior is not None

    @property
    def t(self) -> float:
        return float(self.engine["motion"]["t"])

    def snapshot(self) -> Snapshot:
        filters = self.filters[: max(self.engine["count"], 1)].copy()
        return Snapshot(self.t, self.engines.copy(), filters, replace(self.decisions))

    def restore(self, snapshot: Snapshot) -> None:
        self.engines[:] = snapshot.engines
        self.filters[: len(snapshot.filters)] = snapshot.filters
        self.decisions = replace(snapshot.decisions)

    def run(
        self, cursors: Records, samples: Array, readings: Array, innovations: Records, out: Outputs
    ) -> None:
        """Work from the cursor to the end of the samples."""
        if not self.engine["motion"]["samples"] and len(samples):
            if math.isnan(self.decisions.first_t):
                self.decisions.first_t = float(samples[0, TIME])
            if self._settings["frame.switch_at"] is not None:
                self.engine["switch_t"] = self.decisions.first_t + self._settings["frame.switch_at"]
        self._links = out.links
        while stop := loop.run(
            self.engines, self.filters, self.models, cursors, samples, readings, innovations, *out
        ):
            cursor = cursors[0]
            if stop == loop.SWITCH:
                self._switch()
            elif stop == loop.LOST:
                self._give_up("filter_lost")
            elif stop == loop.BETTER_FIX:
                for f in self.filters[: self.engine["count"]]:
                    with self._linked():
                        expose(f)
            elif stop == loop.NEW_SOURCE:
                self._append_states(int(readings[cursor["reading"], KIND]))
            elif stop == loop.REVIEW:
                at = cursor["reading"] - 1
                cursor["reading"] -= self._review(readings[at], innovations[at])
            elif self.engine["starts_unaided"]:
                self._start_unaided()
            elif not self._start_at_fix(readings[cursor["reading"]]):
                cursor["reading"] += 1
            self.filters["is_conditioned"] = 0

    def run_block(
        self, samples: Array, readings: Array = _NO_READINGS, out: Outputs = SILENT
    ) -> tuple[int, Records]:
        """Work through readings already in order. Return the count of outputs, and innovations."""
        cursor, innovations = self._block_cursors[0], np.empty(len(readings), INNOVATION)
        cursor["sample"] = cursor["reading"] = cursor["row"] = 0
        self.run(self._block_cursors, samples, readings, innovations, out)
        return int(cursor["row"]), innovations

    def begin(self, prior: Prior) -> None:
        """Start afresh from a prior, at the newest sample."""
        engine, decisions = self.engine, self.decisions
        up = earth.normal_and_height(prior.position_ecef_m)[0]
        mode = int(engine["frame_mode"])
        frame = wanted_frame(self.model, mode, GEOGRAPHIC if mode == AUTO else mode, up)
        if mode not in (AUTO, frame):
            self.decisions.count("frame_singular")
        with self._linked(is_break=True):
            self.states.lay_out(self.leader, decisions.kinds, decisions.known)
            set_up(self.leader, prior, frame, engine["motion"], self._figures)
        engine["count"], engine["is_aligned"], engine["starts_unaided"] = 1, 1, 0
        engine["learning"]["log_variance"] = self.model["noise_log_variance"]
        forget_derivatives(engine["learning"])
        engine["fix_t"] = engine["checked_t"] = engine["quiet_until_t"] = decisions.started_t = (
            self.t
        )
        decisions.uses_initial, decisions.prior, decisions.misses, decisions.strains = (
            False,
            None,
            (),
            (),
        )
        if decisions.heading is not None:
            self.set_heading(*decisions.heading)
        elif prior.heading_std_rad is None:
            self._seed_bank()

    def set_heading(self, true_rad: float, std_rad: float) -> None:
        """Take a heading as known: now, or when the filter starts."""
        self.decisions.heading = None if self.engine["count"] else (true_rad, std_rad)
        if not self.engine["count"]:
            return
        turn_rad = wrapped(true_heading_rad(self.leader) - true_rad)
        self.step_covariances()
        with self._linked(is_break=True):
            bank.turn_heading(self.leader, turn_rad, std_rad, self.model)
        self.engine["count"] = self.engine["is_aligned"] = 1

    def step_covariances(self) -> None:
        loop.step_covariances(self.engine, self.filters, self.model, self._links)

    @contextmanager
    def _linked(self, is_break: bool = False) -> Iterator[Array]:
        """Enter a change of the leader among the links. The body may fill in its transition."""
        links = self._links if self.engine["count"] <= 1 or is_break else NO_LINKS
        transition = open_link(links, self.leader)
        transition *= not is_break
        yield transition if len(links) else np.empty_like(covariance_of(self.leader))
        close_link(links, self.leader)

    def _append_states(self, kind: int) -> None:
        self.decisions.kinds += (kind,)
        forget_derivatives(self.engine["learning"])
        for f in self.filters[: self.engine["count"]]:
            self.states.append(f, kind, self.decisions.known)

    def _start_unaided(self) -> None:
        if self.decisions.prior is None:
            self.decisions.first_position = self._settings["initial.position"]
        self.begin(self.decisions.prior or start.from_settings(self._settings, self.engine))

    def _start_at_fix(self, reading: Array) -> bool:
        """Start from a fix, unless it is too soon. Return whether it started."""
        decisions, engine = self.decisions, self.engine
        if not start.can_level(engine["motion"]):
            return False
        cold = start.from_fix(
            reading, engine["motion"], sub(self._settings["gnss.xyz"], self._settings["imu.xyz"])
        )
        prior = warm_start.resumed(cold, decisions, reading, self._settings, engine)
        if prior is None:
            return False
        if decisions.uses_initial:
            prior = start.with_initial_settings(prior, self._settings, engine)
        if decisions.first_position is None:
            lat, lon, height_m = load(reading, VALUE)
            height_m = 0.0 if math.isnan(height_m) else height_m
            decisions.first_position = (math.degrees(lat), math.degrees(lon), height_m)
        self.begin(prior)
        engine["quiet_until_t"] = self.t + self.model["fix_timeout"]
        return True

    def _seed_bank(self) -> None:
        self._break_links()
        self.leader["margin"] = 0.0
        forget_derivatives(self.engine["learning"])
        self.engine["hidden_yaw_rad2"] = self.engine["motion"]["hidden_yaw"]
        bank.seed(self.filters, self.model)
        self.engine["count"], self.engine["is_aligned"] = HYPOTHESES, 0

    def _give_up(self, cause: str) -> None:
        """Drop the filters. The next fix starts new ones."""
        self.decisions.count(cause)
        self.engine["count"] = self.engine["is_aligned"] = 0

    def _switch(self) -> None:
        engine, how = self.engine, self._settings["frame.covariance"]
        other = GRID if self.leader["frame"] == GEOGRAPHIC else GEOGRAPHIC
        if self.t >= engine["switch_t"]:
            engine["switch_t"], engine["frame_mode"] = math.inf, other
            if wanted_frame(self.model, other, other, view_of(self.leader).axes_ecef[2]) != other:
                self.decisions.count("frame_singular")
                return
        elif engine["frame_mode"] not in (AUTO, other):
            self.decisions.count("frame_singular")
        self.decisions.count("frame_switch")
        for f in self.filters[: engine["count"]]:
            with self._linked() as transition:
                transition[:] = phi = switch_frame(f, convert_units_only=how == "keep")
                if how == "reset":
                    transition[:] = 0.0
                    prior = start.nominal(self._settings)
                    set_prior_covariance(f, prior, self._figures)
        for group in range(2):
            error, covariance = derivatives_of(engine["learning"], group, len(phi))
            error[:], covariance[:] = phi @ error, phi @ covariance @ phi.T

    def _review(self, reading: Array, innovation: Record) -> bool:
        """Act on how a reading fared. Return whether it should be fused again."""
        decisions, engine, leader = self.decisions, self.engine, self.leader
        kind, outcome = int(reading[KIND]), innovation["accepted"]
        if outcome == REJECTED and kind == FIX:
            if verdict := recovery.judge_miss(decisions, engine, leader, innovation):
                self._recover(verdict)
                return True
        elif outcome == REJECTED and kind == HEADING:
            if recovery.doubts_heading(decisions, leader, self.t):
                leader["misses"][ANTENNA_HEADING] = 0
                self._lose_heading()
        elif kind == FIX and leader["misses"][HORIZONTAL] == 0:
            for judge in (recovery.judge_height, recovery.judge_mean):
                if verdict := judge(decisions, engine, self.filters[: engine["count"]], innovation):
                    self._recover(verdict)

        if outcome == REJECTED:
            decisions.count(f"{AID_NAMES[kind]}_rejected")
        elif outcome != ACCEPTED:
            attend, filters = SOURCES[AID_NAMES[kind]].attend, self.filters[: engine["count"]]
            if cause := attend(filters, reading, self._settings, decisions.counts):
                decisions.count(cause)
            return cause is None
        elif engine["count"] > 1:
            if (found := int(engine["bank_verdict"])) == UNEVEN:
                self._seed_bank()
            elif found:
                bank.attend(self.filters, self.model, found)
            if found == ALIGNED:
                engine["count"] = engine["is_aligned"] = 1
                self._break_links()
        elif engine["count"] and covariance_of(leader)[YAW, YAW] > loop.HEADING_LOST_RAD**2:
            self._lose_heading()
        return False

    def _recover(self, verdict: recovery.Verdict) -> None:
        if verdict.departure is None:
            self._give_up(verdict.cause)
            return
        self.decisions.count(verdict.cause)
        self.filters["mean_innovation"][:, 2 if verdict.departure.is_vertical else slice(2)] = 0.0
        for f in self.filters[: self.engine["count"]]:
            with self._linked():
                inflate(f, verdict.departure, self._figures)

    def _lose_heading(self) -> None:
        if self.decisions.may_lose_heading:
            self.decisions.count("heading_lost")
            self._seed_bank()

    def _break_links(self) -> None:
        with self._linked(is_break=True):
            pass
