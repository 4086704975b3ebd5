"""The order of the estimates. Each is made with the parameters that the earlier ones found."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

from polar_nav.errors import InputError
from polar_nav.inspection import sources
from polar_nav.inspection.check import Replay
from polar_nav.inspection.estimates import baseline, delay, grade, mounting, noise, travel, units
from polar_nav.inspection.estimates.trials import Trials
from polar_nav.inspection.estimates.turns import TurnMatch, match_turns
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.inspection.survey import Survey
from polar_nav.inspection.windows import SECONDS
from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.source import Recording
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings, imu_scales
from polar_nav.navigation.sources import SOURCES

_BY_FILTER = (grade.SUBJECT, delay.SUBJECT, "Mounting, forward")
_WORSE = 1.02


class Inspector:
    """Inspects a recording, starting from the `given` settings.

    `reopen` opens it with other settings. `read` is one pass over it, under a label to show, and
    `on_trial` is called after each trial run of the filter.
    """

    def __init__(
        self,
        reopen: Callable[[Settings], Recording],
        given: Settings,
        read: Callable[[Recording, str], Iterable[Batch]] = lambda source, _: source.batches(),
        on_trial: Callable[[], object] = lambda: None,
    ) -> None:
        self._reopen, self._read, self._on_trial = reopen, read, on_trial
        self.given = given
        self.findings: dict[str, Finding] = {}
        self.recording, survey = self._survey(given)
        if self.recording.has_receive_times:
            self._add(sources.clocks_by_arrival(survey, given))
            if self.settings["use_receive_time"] != given["use_receive_time"]:
                _, survey = self._survey(self.settings)
        if not survey.imu.count:
            raise InputError(f"{self.recording.name} holds no IMU samples.")
        self._estimate(survey)

    @property
    def values(self) -> dict[str, Any]:
        """The parameters that were given or found. The static transforms are not repeated."""
        values = self.given.given
        for finding in self.findings.values():
            values |= finding.values
        return values

    @property
    def settings(self) -> Settings:
        return with_mounting(Settings(self.values), self.recording.mounting)

    def _add(self, *findings: Finding) -> None:
        self.findings |= {finding.subject: finding for finding in findings}

    def _survey(self, settings: Settings) -> tuple[Recording, Survey]:
        with self._reopen(settings) as recording:
            return recording, Survey(self._read(recording, "Reading"), settings)

    def _estimate(self, survey: Survey) -> None:
        self._add(*sources.stream_findings(survey))
        self._add(*sources.unused_topic_findings(self.recording, survey))
        turns = match_turns(survey.excerpt)
        if not self.recording.has_receive_times:
            self._add(sources.clocks_by_turns(self.recording, turns))
        if obstacle := self._estimate_imu(survey, turns):
            rest = ("Mounting, up", "Noise", "Vibration", *_BY_FILTER)
            self._add(*(unknown(subject, obstacle) for subject in rest))
        elif len(survey.excerpt.fixes) < 2:
            self._add(*(unknown(subject, "It takes usable fixes.") for subject in _BY_FILTER))
        else:
            self._estimate_by_filter(survey, turns)
            self._check(survey)
        self._add(
            sources.lever_arm_finding(self.settings),
            Finding(
                "IMU sampling",
                "See the data sheet: use `mean` if a sample is the mean over its interval.",
                hints={"imu.sampling": "mean"},
                is_known=False,
            ),
        )

    def _estimate_imu(self, survey: Survey, turns: TurnMatch | None) -> str:
        """Return what stands in the way of going on, if anything does."""
        raw = survey.windows.rows
        if not len(raw):
            return f"It takes {SECONDS} s of IMU samples."
        accel = units.accel_unit(raw)
        self._add(accel, units.gyro_unit(survey.excerpt.imu, raw, turns))
        if not accel.is_known:
            return "It takes an accelerometer that reads gravity."
        windows = survey.windows.in_si(*imu_scales(self.settings))
        self._bias = noise.gyro_bias(windows, survey.windows.stride)
        self._add(
            noise.noise(windows),
            noise.vibration(windows),
            noise.bias_finding(self._bias),
            mounting.up_finding(windows, self.settings["imu.rpy_deg"]),
        )
        return ""

    def _estimate_by_filter(self, survey: Survey, turns: TurnMatch | None) -> None:
        trials = Trials(survey.excerpt, self._on_trial)
        settings = self.settings
        around_s = turns.lag_s if turns and turns.shows_offset else 0.0
        delay_s = around_s or settings["gnss.delay"]
        moves = not survey.windows.rows["is_parked"].all()
        # A wrong delay hides a high grade, and too low a grade blurs the delay.
        for _ in range(2):
            self._add(grade.grade_finding(trials, settings, delay_s, self._bias))
            estimate = delay.estimate_delay(trials, self.settings, around_s) if moves else None
            if estimate is None or estimate.low_s <= delay_s <= estimate.high_s:
                break
            delay_s = round(estimate.best_s, 3)
        self._add(delay.delay_finding(estimate, trials, self.settings))
        if not self.findings[delay.SUBJECT].is_known:
            delay_s = around_s or settings["gnss.delay"]
            self._add(grade.grade_finding(trials, settings, delay_s, self._bias))
        rows = trials.run(self.settings, delay_s).rows
        way = travel.by_velocity(rows) or travel.by_forces(survey.excerpt, settings, delay_s)
        self._add(mounting.forward_finding(way, settings["imu.rpy_deg"]))
        if "heading" in survey.aids:
            rows, offset_deg = (
                trials.run(self.settings, delay_s).rows,
                settings["heading.offset_deg"],
            )
            self._add(baseline.baseline_finding(survey.excerpt, rows, delay_s, offset_deg))

    def _check(self, survey: Survey) -> None:
        """What was fitted to the excerpt is withdrawn if it does harm over the whole recording."""
        start = with_mounting(self.given, self.recording.mounting)
        replay, negligible_m = self._replayed(self.settings), survey.excerpt.negligible_m
        is_changed = dict(self.settings) != dict(start)
        before_m = (self._replayed(start) if is_changed else replay).fix_rms_m
        if replay.fix_rms_m > max(_WORSE * before_m, negligible_m):
            for subject in (grade.SUBJECT, delay.SUBJECT):
                finding = self.findings[subject]
                if any(start[name] != value for name, value in finding.values.items()):
                    text = f"{finding.text} It is not set: the whole recording got worse with it."
                    self._add(
                        dataclasses.replace(finding, text=text, values={}, hints=finding.values)
                    )
            replay = self._replayed(self.settings)
        for name in survey.aids:
            finding = self.findings[SOURCES[name].title]
            self._add(dataclasses.replace(finding, text=f"{finding.text} {replay.fit(name)}"))
        if is_changed:
            self._add(_comparison(before_m, replay.fix_rms_m, negligible_m))

    def _replayed(self, settings: Settings) -> Replay:
        with self._reopen(settings) as recording:
            return Replay(self._read(recording, "Checking"), settings)


def _comparison(before_m: float, after_m: float, negligible_m: float) -> Finding:
    before, after = (
        f"{rms_m:.3g} m" if math.isfinite(rms_m) else "no solution" for rms_m in (before_m, after_m)
    )
    text = (
        "Over the whole recording, the fixes' horizontal RMS innovation is "
        f"{after} with these parameters, against {before} without."
    )
    if max(before_m, after_m) < negligible_m:
        text += " Both are too far within the fixes' sigma to choose between them."
    return Finding("Check by replay", text)
