"""Watch the data and the filter, and say what is wrong. Nothing here changes the solution."""

import math
from collections.abc import Iterator, Sequence

from polar_nav.core.alignment.gaussian_sum import output_covariance
from polar_nav.core.alignment.review import ALIGNED_STD_RAD
from polar_nav.core.engine import status_of
from polar_nav.core.imu import sampling
from polar_nav.core.kalman.state import Filter, view_of
from polar_nav.core.layouts import ALIGNING, FIX, FRAME_NAMES, PLACE, STATUS_NAMES
from polar_nav.core.output.solution import heading_std_deg
from polar_nav.navigation.calibration.learnt import calibration_of, contradicted
from polar_nav.navigation.channels import aiding_sensors
from polar_nav.navigation.health.advice import awaited, fix_stream_problems
from polar_nav.navigation.health.causes import all_causes, notice
from polar_nav.navigation.health.channel_problems import channel_problems, source_healths
from polar_nav.navigation.health.imu_problems import imu_problems, with_channels
from polar_nav.navigation.intake.intake import Intake
from polar_nav.navigation.results import OK, Calibration, Health, Notice
from polar_nav.navigation.settings.values import Settings, imu_figures, named_sources_of, sources_of

_PATIENCE_S = 10.0  # that the filter gets to find a fix or its heading without comment


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Monitor:
    def __init__(self, settings: Settings, intake: Intake) -> None:
        self._intake = intake
        self._settings = settings
        self._gyro_bias_rad_s = imu_figures(settings).gyro_bias_rad_s
        self._causes = all_causes(settings)
        self._noticed: set[str] = set()
        self._notices: list[Notice] = []

    def counts(self) -> dict[str, int]:
        intake = self._intake
        faults = dict(zip(sampling.FAULTS, intake.screen["faults"].tolist(), strict=True))
        counts = faults | dict(intake.counts) | intake.timeline.estimator.decisions.counts
        return {cause: count for cause, count in counts.items() if count}

    def look(self) -> list[Notice]:
        """Note whatever is new, and return what is wrong now."""
        counts = self.counts()
        problems = [*self._data_problems(), *self._filter_problems()]
        for cause in counts.keys() - self._noticed:
            self._note(with_channels(notice(cause, self._causes), self._intake.screen))
        estimator = self._intake.timeline.estimator
        is_new = estimator.engine["count"] and "calibration_contradicted" not in self._noticed
        if is_new and (names := contradicted(estimator.primary, estimator.states)):
            self._note(notice("calibration_contradicted", names=" and ".join(names)))
        for problem in problems:
            if problem.cause not in self._noticed and self._is_overdue(problem.cause):
                self._note(problem)
        return problems

    def take_notices(self) -> list[Notice]:
        notices, self._notices = sorted(self._notices, key=lambda n: (-n.level, n.cause)), []
        return notices

    def health(self) -> Health:
        problems = sorted(self.look(), key=lambda problem: -problem.level)
        intake = self._intake
        estimator, period_s = intake.timeline.estimator, float(intake.screen["period_s"])
        status, frame, age_s, std_deg, ratio = "waiting", "", math.nan, math.nan, math.nan
        calibration: tuple[Calibration, ...] = ()
        aided_by = estimator.engine["integrity"]["aided_by"] if estimator.engine["count"] else 0
        if estimator.engine["count"]:
            calibration = calibration_of(estimator.primary, estimator.states)
            primary = estimator.primary
            status = STATUS_NAMES[status_of(estimator.engine, estimator.model)]
            frame = FRAME_NAMES[primary["frame"]]
            age_s = estimator.t - float(estimator.engine["fix_t"])
            std_deg = heading_std_deg(
                view_of(primary), output_covariance(estimator.engine, estimator.filters)
            )
            ratio = float(primary["statistics"]["mean_nis"][2 * FIX])
        return Health(
            level=problems[0].level if problems else OK,
            status=status,
            frame=frame,
            imu_rate_hz=1.0 / period_s if period_s else math.nan,
            fix_rate_hz=1.0 / intake.fixes.period_s,
            fix_age_s=age_s,
            heading_std_deg=std_deg,
            innovation_ratio=ratio,
            counts=self.counts(),
            problems=tuple(problems),
            sources=tuple(source_healths(estimator)),
            calibration=calibration,
            aided_by=aiding_sensors(self._settings, aided_by),
            t=estimator.t if math.isfinite(estimator.t) else math.nan,
        )

    def _note(self, new: Notice) -> None:
        self._noticed.add(new.cause)
        self._notices.append(new)

    def _is_overdue(self, cause: str) -> bool:
        """Every start passes through some conditions, which deserve a log only if they last."""
        estimator = self._intake.timeline.estimator
        is_routine = cause in ("no_imu", "no_position", "aligning")
        return not is_routine or estimator.t - estimator.decisions.first_t > _PATIENCE_S

    def _data_problems(self) -> Iterator[Notice]:
        intake, estimator = self._intake, self._intake.timeline.estimator
        troubles = [
            cause for cause, t in estimator.decisions.warned_until.items() if estimator.t < t
        ]
        yield from imu_problems(intake.screen, self._settings, "filter_lost" in troubles)
        yield from fix_stream_problems(intake, self._settings)
        yield from (notice(cause, self._causes) for cause in troubles)

    def _filter_problems(self) -> Iterator[Notice]:
        estimator = self._intake.timeline.estimator
        engine, primary = estimator.engine, estimator.primary
        if not engine["count"]:
            yield awaited(self._intake, self._settings)
            return
        if (age_s := estimator.t - engine["fix_t"]) > estimator.model["fix_timeout"]:
            yield notice("coasting", age=age_s, carrier=self._carrier())
        if silent := self._silent_sensors():
            yield notice("sensors_silent", names=_listed(silent))
        if estimator.decisions.is_unconfirmed:
            yield notice("place_unconfirmed")
        if status_of(engine, estimator.model) == ALIGNING:
            yield notice("aligning", advice=self._alignment_advice(primary))
        if engine["integrity"]["is_faulty"]:
            yield from channel_problems(estimator, self._causes)

    def _carrier(self) -> str:
        aided_by = int(self._intake.timeline.estimator.engine["integrity"]["aided_by"])
        if not (aids := aiding_sensors(self._settings, aided_by)):
            return "The IMU alone carries it."
        sources = sources_of(self._settings).values()
        is_placed = any(each.holds == PLACE and aided_by >> each.number & 1 for each in sources)
        return f"It {'navigates' if is_placed else 'dead-reckons'} on {_listed(aids)}."

    def _silent_sensors(self) -> list[str]:
        """Only the `sensors` are sure to be expected. One that is slow gets as long as it took."""
        estimator = self._intake.timeline.estimator
        silent_t = estimator.engine["integrity"]["silent_t"]
        quiet_t = estimator.t - _PATIENCE_S
        return [
            name
            for name, source in named_sources_of(self._settings).items()
            if name == source.sensor
            and max(silent_t[2 * source.number], estimator.decisions.started_t) < quiet_t
        ]

    def _alignment_advice(self, primary: Filter) -> str:
        level_rate = math.hypot(*view_of(primary).local.earth_rate[:2])
        if self._gyro_bias_rad_s < ALIGNED_STD_RAD * level_rate:
            return "The earth's rate will reveal it within minutes, or a manoeuvre sooner."
        return (
            "These gyros cannot find it from the earth's rate at this latitude. Accelerate or "
            "turn, or give gps/heading, a heading sensor or initial.attitude_deg."
        )
