"""The filter, or the bank of them, and the decisions that the inner loop leaves open.

An estimator is a pure function of the samples and readings that it has been given in time order.
That is what lets a late fix be fused by going back to a snapshot.
"""

import math
from typing import NamedTuple

import numpy as np

from polar_nav.core import engine as loop
from polar_nav.core.aiding.parts.fusion import ACCEPTED, REJECTED
from polar_nav.core.aiding.parts.reading import READING_COLUMNS, SOURCE, VALUE
from polar_nav.core.algebra.rotations import IDENTITY, wrapped
from polar_nav.core.algebra.vectors import Array, Record, Records, load, sub
from polar_nav.core.engine_state import CURSOR
from polar_nav.core.imu.excitation import restart_excitation
from polar_nav.core.imu.sampling import SAMPLE_COLUMNS, TIME
from polar_nav.core.ins import earth
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.ins.frame_choice import AUTO, wanted_frame
from polar_nav.core.kalman.noise import derivatives_of, forget_derivatives, restart_learning
from polar_nav.core.kalman.state import ESTIMATE, view_of
from polar_nav.core.kalman.switch import switch_frame
from polar_nav.core.layouts import FIX, FRAME_NAMES, GEOGRAPHIC, GRID, INNOVATION, SOLUTION
from polar_nav.core.smoothing.links import NO_LINKS
from polar_nav.navigation import supervisor, warm_start
from polar_nav.navigation.alignment import bank, start
from polar_nav.navigation.alignment.prior import (
    Prior,
    set_prior_covariance,
    set_up,
    true_heading_rad,
)
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.calibration.learnt import known_from
from polar_nav.navigation.calibration.states import States
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.integrity import claims, exclusion, readmission, recovery, reruns
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.snapshots import Inputs

NO_COVARIANCES = np.empty((0, PAPER_STATES, PAPER_STATES))
NO_TRACE = np.empty(0, ESTIMATE)
_UNCHECKED_S = 10.0  # long enough to be seen, since it cannot last until the vehicle is driven
_NO_READINGS = np.empty((0, READING_COLUMNS))


class Outputs(NamedTuple):
    """Where the inner loop writes. Whatever is not wanted is empty."""

    rows: Records
    covariances: Array = NO_COVARIANCES
    links: Array = NO_LINKS
    trace: Records = NO_TRACE


SILENT = Outputs(np.empty(0, SOLUTION))


class Estimator(Banks):
    def __init__(self, settings: Settings, decisions: Decisions) -> None:
        super().__init__(settings, decisions)

        self.states = States(settings)
        if decisions.saved and not decisions.known:  # it holds even if the vehicle was moved
            decisions.known = known_from(decisions.saved.calibration, self.states)
        self._block_cursors = np.zeros(1, CURSOR)

        mode = settings["frame.mode"]
        self.engine["frame_mode"] = AUTO if mode == "auto" else FRAME_NAMES.index(mode)
        self.engine["motion"]["t"] = self.engine["motion"]["faulty_t"] = -math.inf
        self.engine["switch_t"] = self.engine["checkpoint_t"] = math.inf
        self.engine["integrity"]["heard_t"] = self.engine["noted_t"] = -math.inf
        self.engine["warned_until_t"] = self.engine["integrity"]["silent_t"] = -math.inf
        self.engine["standstill"]["stood_t"] = -math.inf
        self.engine["turned"] = IDENTITY
        self._running = Inputs(np.empty((0, SAMPLE_COLUMNS)), _NO_READINGS)
        for number in decisions.kinds:
            self._expect_rivals(number)
        is_placed = decisions.uses_initial and settings["initial.position"] is not None
        self.engine["starts_unaided"] = is_placed or decisions.prior is not None
        is_saved = decisions.saved is not None and decisions.parked is None
        self.engine["longest_idle_s"] = warm_start.PATIENCE_S if is_saved else math.inf

    def run(
        self, cursors: Records, samples: Array, readings: Array, innovations: Records, out: Outputs
    ) -> None:
        """Work from the cursor to the end of the samples."""
        if not self.engine["motion"]["samples"] and len(samples):
            if math.isnan(self.decisions.first_t):
                self.decisions.first_t = float(samples[0, TIME])
            if self.settings["frame.switch_at"] is not None:
                self.engine["switch_t"] = self.decisions.first_t + self.settings["frame.switch_at"]
        self._links, cursor, checkpoint_t = out.links, cursors[0], self.engine["checkpoint_t"]
        self._running = Inputs(samples[cursor["sample"] :], readings[cursor["reading"] :])
        first_reading = cursor["reading"]
        self._work(cursors, samples, readings, innovations, out)
        if not self.checkpoints:
            self.inputs = None
            return
        taken = readings[first_reading : cursor["reading"]]
        self.inputs = Inputs(self._running.samples.copy(), taken.copy(), self.inputs)
        if self.engine["checkpoint_t"] != checkpoint_t:
            self.inputs = self.inputs.since(self.checkpoints[0].t)

    def recent_inputs(self) -> Inputs:
        return self._running._replace(before=self.inputs).since(self.checkpoints[0].t)

    def rerun(self, samples: Array, readings: Array) -> None:
        links, self._links, self.is_rerun = self._links, NO_LINKS, True
        innovations = np.empty(len(readings), INNOVATION)
        self._work(np.zeros(1, CURSOR), samples, readings, innovations, SILENT)
        self._links, self.is_rerun = links, False

    def _work(
        self, cursors: Records, samples: Array, readings: Array, innovations: Records, out: Outputs
    ) -> None:
        while stop := loop.run(
            self.engines, self.filters, self.models, cursors, samples, readings, innovations, *out
        ):
            cursor = cursors[0]
            if stop == loop.SWITCH:
                self._switch()
            elif stop == loop.LOST:
                self.give_up("filter_lost")
            elif stop == loop.NEW_CLAIM:
                claims.expect_claim(self, readings[cursor["reading"]])
            elif stop == loop.NEW_SOURCE:
                self._append_states(int(readings[cursor["reading"], SOURCE]))
            elif stop == loop.REVIEW:
                at = cursor["reading"] - 1
                cursor["reading"] -= self._review(readings[at], innovations[at])
            elif stop == loop.IDLE:
                self._resume_unaided()
            elif stop == loop.START and self.engine["starts_unaided"]:
                self._start_unaided()
            elif stop == loop.START and not self._start_at_fix(readings[cursor["reading"]]):
                cursor["reading"] += 1
            supervisor.act_on_reviews(self)
            if stop == loop.SUPERVISE and self.t >= self.engine["checkpoint_t"]:
                reruns.keep_checkpoint(self)
            self.filters["conditioned"]["is_current"] = 0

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
        with self.linked(is_break=True):
            self.states.lay_out(self.primary, decisions.kinds, decisions.known)
            set_up(self.primary, prior, frame, engine["motion"], self.figures)
        engine["count"], engine["is_aligned"], engine["starts_unaided"] = 1, 1, 0
        engine["speed_t"] = -math.inf
        restart_excitation(engine["excitation"], engine["motion"])
        restart_learning(engine["learning"], self.model)
        engine["fix_t"] = engine["checked_t"] = engine["quiet_until_t"] = self.t
        decisions.started_t = decisions.trusted_t = self.t
        decisions.uses_initial, decisions.prior, decisions.departures = False, None, 0
        decisions.is_unconfirmed, decisions.isolated, self.checkpoints = False, {}, ()
        decisions.heading_is_proven, engine["needs_review"] = False, 0
        engine["fix_variance_m2"] = 0.0
        for source in self.sources:
            if source.kind == FIX:
                exclusion.admit_fixes(self, 2 * source.number)
        self.fork()
        if decisions.heading is not None:
            self.set_heading(*decisions.heading)
        elif prior.heading_std_rad is None:
            self.seed_bank()

    def set_heading(self, true_rad: float, std_rad: float) -> None:
        """Take a heading as known: now, or when the filter starts."""
        self.decisions.heading = None if self.engine["count"] else (true_rad, std_rad)
        if not self.engine["count"]:
            return
        turn_rad = wrapped(true_heading_rad(self.primary) - true_rad)
        self.step_covariances()
        with self.linked(is_break=True):
            bank.turn_heading(self.primary, turn_rad, std_rad, self.model)
        self.engine["count"] = self.engine["is_aligned"] = 1
        self.decisions.heading_is_proven, self.checkpoints = False, ()
        self.fork()

    def _expect_rivals(self, number: int) -> None:
        """Checkpoints are worth keeping once there is a second sensor."""
        if self.sources[number].sensor != self.sources[FIX].sensor:
            self.engine["checkpoint_t"] = min(self.engine["checkpoint_t"], self.t)

    def _append_states(self, number: int) -> None:
        self.decisions.kinds += (number,)
        self._expect_rivals(number)
        forget_derivatives(self.engine["learning"])
        for f in self.running():
            self.states.append(f, number, self.decisions.known)
        if not self.engine["subfilter_count"]:
            self.fork()
        parameter, cause = self.sources[number].unchecked
        if cause and parameter not in self.settings.given and not self.engine["is_aligned"]:
            self.warn(cause, _UNCHECKED_S)

    def _start_unaided(self) -> None:
        if self.decisions.prior is None:
            self.decisions.first_position = self.settings["initial.position"]
        self.begin(self.decisions.prior or start.from_settings(self.settings, self.engine))

    def _resume_unaided(self) -> None:
        self.engine["longest_idle_s"] = math.inf
        if prior := warm_start.resumed_unaided(self.decisions, self.settings, self.engine):
            self.begin(prior)
            self.engine["fix_t"] -= self.model["fix_timeout"]
            self.engine["needs_review"] = self.decisions.is_unconfirmed = True

    def _start_at_fix(self, reading: Array) -> bool:
        """Start from a fix, unless it is too soon. Return whether it started."""
        decisions, engine = self.decisions, self.engine
        if not start.can_level(engine["motion"]):
            return False
        xyz = self.settings[self.sources[int(reading[SOURCE])].mounting.xyz]
        cold = start.from_fix(reading, engine["motion"], sub(xyz, self.settings["imu.xyz"]))
        prior = warm_start.resumed(cold, decisions, reading, xyz, self.settings, engine)
        if prior is None:
            return False
        if decisions.uses_initial:
            prior = start.with_initial_settings(prior, self.settings, engine)
        if decisions.first_position is None:
            lat, lon, height_m = load(reading, VALUE)
            height_m = 0.0 if math.isnan(height_m) else height_m
            decisions.first_position = (math.degrees(lat), math.degrees(lon), height_m)
        self.begin(prior)
        engine["quiet_until_t"] = self.t + self.model["fix_timeout"]
        return True

    def _switch(self) -> None:
        engine, how = self.engine, self.settings["frame.covariance"]
        other = GRID if self.primary["frame"] == GEOGRAPHIC else GEOGRAPHIC
        if self.t >= engine["switch_t"]:
            engine["switch_t"], engine["frame_mode"] = math.inf, other
            if wanted_frame(self.model, other, other, view_of(self.primary).axes_ecef[2]) != other:
                self.decisions.count("frame_singular")
                return
        elif engine["frame_mode"] not in (AUTO, other):
            self.decisions.count("frame_singular")
        self.decisions.count("frame_switch")
        with self.linked() as transition:
            for f in reversed(self.running()):  # the primary goes last, and leaves its Φ
                phi = switch_frame(f, convert_units_only=how == "keep")
                if how == "reset":
                    phi[:] = 0.0
                    set_prior_covariance(f, start.nominal(self.settings), self.figures)
            transition[:] = phi
        for group in range(2):
            error, covariance = derivatives_of(engine["learning"], group, len(phi))
            error[:], covariance[:] = phi @ error, phi @ covariance @ phi.T

    def _review(self, reading: Array, innovation: Record) -> bool:
        """Act on how a reading fared. Return whether it should be fused again."""
        source, outcome = self.sources[int(reading[SOURCE])], innovation["accepted"]
        if source.kind == FIX:
            if self.decisions.is_unconfirmed and not warm_start.confirm(self, innovation):
                return True
            if self.engine["needs_review"][source.number]:
                claims.review_claim(self, reading, outcome == ACCEPTED)
            if outcome == ACCEPTED:
                supervisor.allow_for_curvature(self, innovation)
            is_wanted = recovery.review_fix(self, innovation)
            if outcome == ACCEPTED:
                supervisor.check_heading(self)
            return is_wanted
        counts = self.decisions.counts
        if outcome == REJECTED:
            self.decisions.count(f"{source.name}_rejected")
            readmission.review_speed(self, innovation)
        elif outcome != ACCEPTED:
            if len(self.subfilter):
                source.on_unused(self.subfilter, reading, self.settings, counts)
            if cause := source.on_unused(self.solution, reading, self.settings, counts):
                self.decisions.count(cause)
            return cause is None
        return False
