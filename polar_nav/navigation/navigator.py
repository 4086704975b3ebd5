"""The one engine behind the node, replay and the Python API."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.layouts import INNOVATION, SOLUTION
from polar_nav.errors import InputError
from polar_nav.navigation import controls
from polar_nav.navigation.alignment.tilt import tilt_of
from polar_nav.navigation.decisions import Decisions
from polar_nav.navigation.estimator import NO_COVARIANCES, Outputs
from polar_nav.navigation.health.monitor import Monitor
from polar_nav.navigation.intake.intake import CHUNK_SAMPLES, Intake
from polar_nav.navigation.intake.spool import Spool
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.results import Health, Notice, SavedState, Solutions, Tilt
from polar_nav.navigation.settings.values import Settings, imu_figures, source_for, sources_of

_NO_INNOVATIONS = np.empty(0, INNOVATION)
_LOOK_EVERY_SAMPLES = 256


def _numbers(values: Sequence[float], count: int, name: str) -> tuple:
    try:
        if len(values) == count:
            return tuple(map(float, values))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be {count} numbers, not {values!r}.")


def _samples(batch: Batch) -> Array:
    try:
        imu = np.require(batch.imu, np.float64, ("C", "W", "A"))
    except (TypeError, ValueError) as error:
        raise InputError(f"A batch's IMU samples must be numbers: {error}") from error
    imu = imu.reshape(0, 7) if imu.size == 0 else imu
    if imu.ndim != 2 or imu.shape[1] != 7:
        raise InputError(f"A batch's IMU samples must have the shape (n, 7), not {imu.shape}.")
    return imu


def _arrival(
    batch: Batch, imu: Array, settings: Settings
) -> tuple[Sequence[int], NDArray[np.int64]]:
    """Return the order in which a batch's aids arrive, and how many samples precede each."""
    if batch.arrival is None:
        lags_s = [source.lag_s(settings) for source in sources_of(settings).values()]
        early_s = [max(delay_s, 0.0) + offset_s for delay_s, offset_s in lags_s]
        stamps = np.array([early_s[source_for(settings, a).number] for a in batch.aids], float)
        try:
            stamps = np.array([a.t for a in batch.aids], float) - stamps
        except (TypeError, ValueError) as error:
            raise InputError("A reading must hold numbers, and its stamp is none.") from error
        order = np.argsort(stamps, kind="stable")
        places = imu[:, 0].searchsorted(stamps[order])
        return order.tolist(), np.maximum.accumulate(places)
    places = np.asarray(batch.arrival, np.int64)
    if len(places) != len(batch.aids) or (np.diff(places, prepend=0, append=len(imu)) < 0).any():
        raise InputError("A batch needs one arrival per aid, rising from 0 to its sample count.")
    return range(len(places)), places


class Navigator:
    """Fuses IMU samples with GNSS and other aids. It knows no clock but their stamps.

    The same readings in the same order give the same solution, one at a time or in batches.
    With `covariance`, each output comes with its 15×15 covariance. `resume` is the state that a
    parked vehicle saved, which is used unless the fixes or gravity contradict it.
    """

    def __init__(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        covariance: bool = False,
        resume: SavedState | None = None,
        _archive: Spool | None = None,
    ) -> None:
        self.settings = settings if isinstance(settings, Settings) else Settings(settings)
        self._has_covariance = covariance
        self._intake = Intake(self.settings, Decisions(saved=resume), _archive)
        self._monitor = Monitor(self.settings, self._intake)
        self._sample = np.empty((1, 7))
        self._one_output = self._outputs(1)
        self._unwatched = 0
        self._tilt_tick = 0

    def process(self, batch: Batch) -> Solutions:
        """Take a stretch of readings, and return the outputs that fall due in it."""
        # All that can be refused is checked first, so that a refused batch is not half taken.
        imu = _samples(batch)
        order, places = _arrival(batch, imu, self.settings)
        screened = self._intake.aids.rows(batch.aids)
        aids = [screened[k] for k in order]
        # Pages that no output reaches are never touched, so the spare room costs nothing.
        out = self._outputs(len(imu))
        self._intake.timeline.cursor["row"] = used = 0
        for start in range(0, max(len(imu), 1), CHUNK_SAMPLES):
            chunk = imu[start : start + CHUNK_SAMPLES]
            end = int(places.searchsorted(start + len(chunk), "right"))
            self._intake.feed(chunk, aids[used:end], (places[used:end] - start).tolist(), out)
            self._look()
            used = end
        return self._solutions(out, int(self._intake.timeline.cursor["row"]))

    def add_imu(self, t: float, rate: Sequence[float], force: Sequence[float]) -> Solutions | None:
        """Take one IMU sample, in the IMU's own axes, and return its output if one is due."""
        try:
            (wx, wy, wz), (ax, ay, az) = rate, force
            self._sample[0] = (t, wx, wy, wz, ax, ay, az)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"An IMU sample is a stamp, three rates and three forces, not {t, rate, force}."
            ) from error
        out = self._one_output
        self._intake.timeline.cursor["row"] = 0
        self._intake.feed(self._sample, (), (), out)
        self._unwatched += 1
        if self._unwatched >= _LOOK_EVERY_SAMPLES:
            self._look()
        if not self._intake.timeline.cursor["row"]:
            return None
        self._one_output = self._outputs(1)
        covariances = out.covariances if self._has_covariance else None
        return Solutions(out.rows, covariances, self._take_innovations())

    def add(self, aid: Aid) -> None:
        """Take a reading of any aiding sensor. It may be late or early."""
        intake = self._intake
        intake.add(intake.aids.row(aid), self._one_output, intake.timeline.sample_count)

    def finish(self) -> Solutions:
        """Return the innovations still held back. Readings older than this are no longer taken."""
        self._intake.timeline.seal()
        return self._solutions(self._outputs(0), 0)

    def health(self) -> Health:
        """Return how the navigation stands at the newest sample."""
        self._intake.timeline.catch_up()
        return self._monitor.health()

    def take_tilt(self) -> Tilt | None:
        """While there is no position, return the tilt and rates, once for each output due."""
        timeline, tick = self._intake.timeline, int(self._intake.screen["outputs_due"])
        if tick == self._tilt_tick:
            return None
        self._tilt_tick = tick
        timeline.catch_up()
        return tilt_of(timeline.estimator.engine, imu_figures(self.settings))

    def take_notices(self) -> list[Notice]:
        """Return what is new to tell the user. Each cause comes once."""
        return self._monitor.take_notices()

    @property
    def first_position(self) -> tuple[float, float, float] | None:
        """Latitude, longitude and height of the first fix used, or of `initial.position`."""
        return self._intake.timeline.estimator.decisions.first_position

    def reset(self) -> None:
        """Forget the state, and align again from the next samples and fix."""
        self._intake.restart()
        self._intake.timeline.estimator.decisions.saved = None
        self._intake.timeline.seal()

    def set_heading(self, true_deg: float, std_deg: float) -> None:
        """Take the true heading as known, now or as soon as there is a position."""
        timeline = self._intake.timeline
        timeline.catch_up()
        controls.set_heading(timeline.estimator, true_deg, std_deg)
        timeline.seal()

    def set_pose(
        self,
        position_ecef_m: Sequence[float],
        quat_body_to_ecef: Sequence[float],
        position_std_m: float,
        heading_std_deg: float,
    ) -> None:
        """Start afresh from base_link's pose at the next sample. The quaternion is w, x, y, z."""
        pose = (
            _numbers(position_ecef_m, 3, "A position"),
            _numbers(quat_body_to_ecef, 4, "A quaternion"),
        )
        timeline = self._intake.timeline
        timeline.catch_up()
        controls.set_pose(timeline.estimator, *pose, position_std_m, heading_std_deg)
        timeline.seal()

    def saved_state(self) -> SavedState | None:
        """Return what `resume` needs, or None while the heading is not known."""
        self._intake.timeline.catch_up()
        return controls.saved_state(self._intake.timeline.estimator)

    def _mount(self, name: str, values: Mapping[str, Any]) -> None:
        """Set the mounting of a source that has given no reading yet, and is not part of GNSS.

        This is for the node, which learns a sensor's frame only from its first message.
        """
        self.settings = self.settings.updated(values)
        self._intake.mount(name, self.settings)

    def _outputs(self, count: int) -> Outputs:
        covariances = (
            np.empty((count, PAPER_STATES, PAPER_STATES))
            if self._has_covariance
            else NO_COVARIANCES
        )
        return Outputs(np.empty(count, SOLUTION), covariances)

    def _solutions(self, out: Outputs, count: int) -> Solutions:
        covariances = out.covariances[:count] if self._has_covariance else None
        return Solutions(out.rows[:count], covariances, self._take_innovations())

    def _take_innovations(self) -> Records:
        settled = self._intake.timeline.settled
        if not settled:
            return _NO_INNOVATIONS
        innovations = settled[0] if len(settled) == 1 else np.concatenate(settled)
        settled.clear()
        return innovations

    def _look(self) -> None:
        self._unwatched = 0
        self._intake.timeline.catch_up()
        self._monitor.look()
