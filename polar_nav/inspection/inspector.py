"""The order of the estimates. Each is made with the parameters that the earlier ones found."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

from polar_nav.errors import InputError
from polar_nav.inspection import sources
from polar_nav.inspection.check import Replay
from polar_nav.inspection.estimates import (
    baseline,
    calibration,
    grade,
    likelihood,
    mounting,
    noise,
    travel,
    units,
)
from polar_nav.inspection.estimates.trials import Trials, stamp_lag_s
from polar_nav.inspection.estimates.turns import TurnMatch, match_turns
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.inspection.survey import Survey
from polar_nav.inspection.windows import SECONDS
from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.source import Recording
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.settings.values import Settings, imu_scales, sources_of

_BY_FILTER = (
    grade.SUBJECT,
    "Mounting, forward",
    calibration.DELAY,
    calibration.LEVER_ARM,
    likelihood.SUBJECT,
)
_NEAR_S = 0.4  # from where the filter finds the delay by itself
_WORSE = 1.15  # two sound sets of parameters can differ by nearly this


class Inspector:
    """Inspects a recording, starting from the `given` settings.

    `reopen` opens it with other settings. `read` is one pass over it, under a label to show, and
    `on_trial` is called after each trial run of the filter. Most of those are for `fits_noise`.
    """

    def __init__(
        self,
        reopen: Callable[[Settings], Recording],
        given: Settings,
        read: Callable[[Recording, str], Iterable[Batch]] = lambda source, _: source.batches(),
        on_trial: Callable[[], object] = lambda: None,
        fits_noise: bool = True,
    ) -> None:
        self._reopen, self._read, self._on_trial = reopen, read, on_trial
        self.given, self._fits_noise = given, fits_noise
        self.findings: dict[str, Finding] = {}
        self._fitted: list[str] = []  # the subjects that rest on how well trial runs predict
        self.recording, survey = self._survey(given)
        heard = {sources_of(survey.settings)[name].sensor for name in survey.aids}
        self._unasked = {
            sensor: survey.settings[f"{sensor}.type"]
            for sensor in self.recording.mounting.get("sensors", ())
            if sensor in heard
        }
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
        # A value for a sensor that only the log declares is of no use without that declaration.
        if any(name.partition(".")[0] in self._unasked for name in values):
            types = {f"{sensor}.type": kind for sensor, kind in self._unasked.items()}
            return {"sensors": tuple(self._unasked), **types, **values}
        return values

    @property
    def settings(self) -> Settings:
        return with_mounting(Settings(self.values), self.recording.mounting)

    def _add(self, *findings: Finding) -> None:
        self.findings |= {finding.subject: finding for finding in findings}

    def _survey(self, settings: Settings) -> tuple[Recording, Survey]:
        with self._reopen(settings) as recording:
            # A log may declare sensors of its own.
            mounted = with_mounting(settings, recording.mounting)
            return recording, Survey(self._read(recording, "Reading"), mounted)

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
            trials = Trials(survey.excerpt, self._on_trial)
            self._estimate_by_filter(survey, trials, turns)
            self._check(survey, trials)
        self._add(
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

    def _estimate_by_filter(self, survey: Survey, trials: Trials, turns: TurnMatch | None) -> None:
        settings = self.settings
        starts_s = [stamp_lag_s(settings)]
        if turns and abs(turns.lag_s - starts_s[0]) > _NEAR_S and settings["gnss.delay_std"] != 0.0:
            starts_s.append(turns.lag_s)
        lag_s = calibration.searched_lag_s(trials, settings, starts_s)

        def timed() -> Settings:
            return calibration.freed(self.settings).updated(calibration.timing(settings, lag_s))

        self._add_fitted(grade.grade_finding(trials, timed(), self._bias))
        way = travel.by_velocity(trials.run(timed()).rows)
        way = way or travel.by_forces(survey.excerpt, settings, lag_s)
        self._add(mounting.forward_finding(way, settings["imu.rpy_deg"]))
        if "heading" in survey.aids:
            rows, offset_deg = trials.run(timed()).rows, settings["heading.offset_deg"]
            self._add(baseline.baseline_finding(survey.excerpt, rows, lag_s, offset_deg))

        # Errors of the installation pass for noise, and the wrong noise blurs them.
        stated = self.settings
        self._add_fitted(*calibration.calibration_findings(trials, stated, lag_s))
        if self._fits_noise:
            self._add_fitted(model := likelihood.noise_finding(trials, self.settings))
            stated = stated.updated(model.values)
            self._add_fitted(*calibration.calibration_findings(trials, stated, lag_s))

    def _add_fitted(self, *findings: Finding) -> None:
        self._add(*findings)
        self._fitted += [finding.subject for finding in findings]

    def _check(self, survey: Survey, trials: Trials) -> None:
        """What was fitted to the excerpt is withdrawn if it does harm on the whole."""
        start = with_mounting(self.given, self.recording.mounting)
        replay, negligible_m = self._replayed(self.values), survey.excerpt.negligible_m
        is_changed = dict(self.settings) != dict(start)
        before_m = (self._replayed(self.given.given) if is_changed else replay).fix_rms_m
        tracking = _ratio(replay.fix_rms_m, before_m, negligible_m)
        with_m, without_m = (trials.coasts(each).rms_m for each in (self.settings, start))
        coasting = _ratio(with_m, without_m, negligible_m)
        if tracking * coasting > _WORSE:
            for subject in dict.fromkeys(self._fitted):
                finding = self.findings[subject]
                if any(start[name] != value for name, value in finding.values.items()):
                    text = f"{finding.text} It is not set: the whole recording got worse with it."
                    self._add(
                        dataclasses.replace(finding, text=text, values={}, hints=finding.values)
                    )
            replay = self._replayed(self.values)
        for name in survey.aids:
            finding = self.findings[sources_of(survey.settings)[name].title]
            self._add(dataclasses.replace(finding, text=f"{finding.text} {replay.fit(name)}"))
        if is_changed:
            self._add(_comparison(before_m, replay.fix_rms_m, negligible_m))

    def _replayed(self, values: dict[str, Any]) -> Replay:
        with self._reopen(settings := Settings(values)) as recording:
            mounted = with_mounting(settings, recording.mounting)
            return Replay(self._read(recording, "Checking"), mounted)


def _ratio(after_m: float, before_m: float, negligible_m: float) -> float:
    """Misses far within the fixes' sigma count as equal, and so do two runs with no solution."""
    return 1.0 if after_m == before_m else max(after_m, negligible_m) / max(before_m, negligible_m)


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
