"""One pass over a recording, which keeps a bounded amount of it whatever its length."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from polar_nav.inspection.stamps import Stamps, usual_step_s
from polar_nav.inspection.stretch import Stretch, is_usable
from polar_nav.inspection.windows import Windows
from polar_nav.navigation.intake.aid_screen import AidScreen
from polar_nav.navigation.readings import STATUS_UNKNOWN, Aid, Batch
from polar_nav.navigation.settings.values import Settings, source_for
from polar_nav.navigation.sources.fix import Fix

EXCERPT_MINUTES = 15
_EXCERPT_RATE_HZ = 200.0
_MOST_AIDS = 20_000  # in a minute; more are a backlog, from a clock that is off
_MOST_LAGS = 10_000
_FIRST_SAMPLES = 200


class Survey:
    """`excerpt` is the quarter of an hour in which the vehicle manoeuvres most."""

    def __init__(self, batches: Iterable[Batch], settings: Settings) -> None:
        self.imu = Stamps()
        self.aids: dict[str, Stamps] = defaultdict(Stamps)  # by source
        self.screened: Counter[str] = Counter()  # readings that are dropped or repaired, by cause
        self.fix_faults: Counter[str] = Counter()
        self.bad_samples = 0
        self.windows = Windows()
        self.arrival_lags_s: deque[float] = deque(maxlen=_MOST_LAGS)  # newest IMU less fix stamp
        self.settings = settings
        self._sampling = settings["imu.sampling"]
        self._screen = AidScreen(settings, self.screened)
        self._per_second = 0
        self._samples = np.zeros((0, 7))
        self._waiting: deque[tuple[int, Aid]] = deque(maxlen=_MOST_AIDS)  # with their arrival
        self._taken = 0
        self._recent: deque[Stretch] = deque(maxlen=EXCERPT_MINUTES)
        self._best: list[Stretch] = []
        for batch in batches:
            self._add(batch)
        self._take_minute(len(self._samples), is_last=True)
        self.excerpt = Stretch(
            np.concatenate([np.zeros((0, 7)), *(part.imu for part in self._best)]),
            [aid for part in self._best for aid in part.aids],
        )

    def _add(self, batch: Batch) -> None:
        before, newest_t = self._taken + len(self._samples), self._newest_t()
        self._samples = np.concatenate([self._samples, batch.imu])
        stamps = np.append(newest_t, batch.imu[:, 0])
        arrival = batch.arrival
        if arrival is None:
            arrival = np.searchsorted(batch.imu[:, 0], [aid.t for aid in batch.aids]).tolist()
        by_source = defaultdict(list)
        for aid, index in zip(batch.aids, arrival, strict=True):
            self._waiting.append((before + index, aid))
            by_source[source_for(self.settings, aid).name].append(aid.t)
            if isinstance(aid, Fix):
                self._count_faults(aid)
                if math.isfinite(lag_s := stamps[index] - aid.t):
                    self.arrival_lags_s.append(lag_s)
            else:
                self._screen.row(aid)
        for name, t in by_source.items():
            self.aids[name].add(np.array(t))
        while len(self._samples) >= max(_FIRST_SAMPLES, 60 * self._per_second):
            if self._per_second:
                self._take_minute(60 * self._per_second)
            else:
                self._find_rate()

    def _newest_t(self) -> float:
        return self._samples[-1, 0] if len(self._samples) else self.imu.last_t

    def _find_rate(self) -> None:
        step_s = usual_step_s(self._samples[:, 0])
        self._per_second = 100 if math.isnan(step_s) else round(np.clip(1.0 / step_s, 4, 10_000))

    def _count_faults(self, fix: Fix) -> None:
        if not is_usable(fix):
            self.fix_faults["unusable"] += 1
            return
        covariance = fix.covariance_enu_m2
        self.fix_faults["unknown_status"] += fix.status == STATUS_UNKNOWN
        self.fix_faults["no_altitude"] += not math.isfinite(fix.alt_m)
        self.fix_faults["no_sigma"] += covariance is None or not covariance[0] > 0.0

    def _take_minute(self, count: int, is_last: bool = False) -> None:
        if not self._per_second:
            self._find_rate()
        imu, self._samples = self._samples[:count], self._samples[count:]
        self._taken += count
        aids = []
        while self._waiting and (is_last or self._waiting[0][0] < self._taken):
            aids.append(self._waiting.popleft()[1])
        self.imu.add(imu[:, 0])
        self.bad_samples += int(np.count_nonzero(~np.isfinite(imu).all(axis=1)))
        stretch = Stretch(imu, aids)
        if not len(stretch.imu):
            return
        self.windows.add(stretch, self._per_second)
        if self._recent and not -1.0 < stretch.imu[0, 0] - self._recent[-1].imu[-1, 0] < 600.0:
            self._recent.clear()  # time has jumped
        stretch.imu = self._thinned(stretch.imu)
        self._recent.append(stretch)
        if _merit(self._recent) > _merit(self._best):
            self._best = list(self._recent)

    def _thinned(self, imu: NDArray[np.float64]) -> NDArray[np.float64]:
        factor = int(self._per_second / _EXCERPT_RATE_HZ)
        if factor < 2 or len(imu) < factor:
            return imu
        groups = imu[: len(imu) // factor * factor].reshape(-1, factor, 7)
        means = groups.mean(axis=1)
        if self._sampling == "mean":
            means[:, 0] = groups[:, -1, 0]
        return means


def _merit(minutes: Iterable[Stretch]) -> float:
    """Where nothing moves, more minutes are better."""
    return sum(minute.manoeuvring + 1e-3 for minute in minutes)
