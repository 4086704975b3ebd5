"""A recording that is a folder with imu.csv, and perhaps other sensors' files and truth.csv."""

import math
from collections.abc import Iterable, Iterator
from heapq import merge
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from polar_nav.errors import InputError
from polar_nav.io.source import Recording, TopicInfo
from polar_nav.io.tables.csv_layouts import AID_FILES, AidFile, imu_columns
from polar_nav.io.tables.csv_solution import read_solution
from polar_nav.io.tables.csv_table import CsvTable
from polar_nav.io.tables.interleave import Interleaver, Row
from polar_nav.navigation.readings import Aid, Batch
from polar_nav.navigation.results import ERROR, WARNING
from polar_nav.navigation.settings.values import Settings

_MAX_BATCH_AIDS = 10_000
_STEPS_TO_JUDGE = 20


def csv_files(folder: Path, stem: str) -> list[Path]:
    """Return the files named `stem`.csv or `stem`.csv.gz, in any letter case."""
    names = (f"{stem}.csv", f"{stem}.csv.gz")
    return sorted(entry for entry in folder.iterdir() if entry.name.lower() in names)


class CsvRecording(Recording):
    has_receive_times = False

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path)
        self._settings = settings
        self._paths: dict[str, Path] = {}
        roles = {stem: layout.role for stem, layout in AID_FILES.items()}
        for stem, role in {"imu": "imu", **roles, "truth": "truth"}.items():
            found = csv_files(path, stem)
            if len(found) > 1:
                raise InputError(f"{path} has both {found[0].name} and {found[1].name}. Keep one.")
            if found:
                self._paths[stem] = found[0]
                self.topics.append(TopicInfo(found[0].name, "CSV", None, role))
        self.files = list(self._paths.values())
        if "gnss" not in self._paths and settings["initial.position"] is None:
            self.warn(
                "no_gnss_file",
                f"{path} has no gnss.csv. Add one, or set initial.position, initial.velocity "
                "and initial.attitude_deg.",
                ERROR,
            )
        if settings["use_receive_time"]:
            self.warn("no_receive_time", "use_receive_time is ignored: CSV has no receive times.")

    def batches(self) -> Iterator[Batch]:
        self.counts = {}
        columns = imu_columns(self._settings["imu.gyro_unit"], self._settings["imu.accel_unit"])
        table = CsvTable(self._paths["imu"], columns, self.warn)
        imu_span, spans = _Span(), {stem: _Span() for stem in AID_FILES if stem in self._paths}
        interleavers = {
            stem: Interleaver(self._aid_rows(stem, span), self._delay_s(AID_FILES[stem]))
            for stem, span in spans.items()
        }
        for imu in table.blocks():
            if not imu_span.rows:
                _check_stamps(self._paths["imu"], imu[:, 0], longest_step_s=1.0)
            imu_span.add(imu[:, 0])
            self.progress = table.file.progress
            files = [
                _readings(AID_FILES[stem], interleaver.arrivals(imu[:, 0]))
                for stem, interleaver in interleavers.items()
            ]
            yield from _batches(imu, merge(*files, key=itemgetter(0)))
        if not imu_span.rows:
            raise InputError(f"{self._paths['imu']} has a header but no rows.")
        for stem, interleaver in interleavers.items():
            if unused := sum(1 for _ in interleaver.rest()):
                self.counts[f"{stem}_after_last_imu"] = unused
            self._check_overlap(stem, imu_span, spans[stem])

    def truth(self) -> NDArray[np.void] | None:
        return read_solution(self._paths["truth"], self.warn) if "truth" in self._paths else None

    def _delay_s(self, layout: AidFile) -> float:
        return self._settings["gnss.delay"] if layout.is_gnss else 0.0

    def _aid_rows(self, stem: str, span: "_Span") -> Iterator[Row]:
        path = self._paths[stem]
        for rows in CsvTable(path, AID_FILES[stem].columns, self.warn).blocks():
            if not span.rows:
                _check_stamps(path, rows[:, 0], longest_step_s=math.inf)
            span.add(rows[:, 0])
            yield from map(np.ndarray.tolist, rows)
        if not span.rows:
            self.warn(f"no_{stem}_rows", f"{path} has a header but no rows.")

    def _check_overlap(self, stem: str, imu: "_Span", other: "_Span") -> None:
        offset_s = other.first - imu.first
        if math.isfinite(offset_s) and (other.first > imu.last or other.last < imu.first):
            is_gnss = AID_FILES[stem].is_gnss
            self.warn(
                "clock_offset" if is_gnss else f"{stem}_clock_offset",
                f"The two files' clocks differ: {stem}.csv starts {abs(offset_s):.3f} s "
                f"{'after' if offset_s > 0 else 'before'} imu.csv, and they do not overlap. "
                "Put both t columns on one clock, in seconds. "
                "(In a bag or on the node, use_receive_time does that.)",
                ERROR if is_gnss else WARNING,
            )


class _Span:
    """The earliest and latest of a file's stamps."""

    def __init__(self) -> None:
        self.rows = 0
        self.first, self.last = math.inf, -math.inf

    def add(self, t: NDArray[np.float64]) -> None:
        self.rows += len(t)
        self.first = t.min(initial=self.first, where=np.isfinite(t))
        self.last = t.max(initial=self.last, where=np.isfinite(t))


def _check_stamps(path: Path, t: NDArray[np.float64], longest_step_s: float) -> None:
    """Refuse a `t` column that is wrong as a whole. Single odd stamps are screened later."""
    steps = np.diff(t[np.isfinite(t)][:1000])
    steps = np.sort(steps[steps != 0.0])
    if len(steps) < _STEPS_TO_JUDGE:
        return
    usual = steps[len(steps) // 2]
    if usual < 0.0:
        raise InputError(f"{path}: t runs backwards. Sort the rows with the oldest first.")
    if usual >= longest_step_s:
        raise InputError(
            f"{path}: t goes up in steps of {usual:g}, too long for an IMU. "
            "It must be in seconds, with their fraction."
        )


def _readings(layout: AidFile, rows: Iterator[tuple[int, Row]]) -> Iterator[tuple[int, list[Aid]]]:
    return ((index, layout.aids(row)) for index, row in rows)


def _batches(
    imu: NDArray[np.float64], arrivals: Iterable[tuple[int, list[Aid]]]
) -> Iterator[Batch]:
    """Yield the samples with their aids, in several batches only where the aids are very many."""
    start = 0
    aids: list[Aid] = []
    arrival: list[int] = []
    for index, readings in arrivals:
        if len(aids) >= _MAX_BATCH_AIDS:
            yield Batch(imu[start:index], aids, arrival)
            start, aids, arrival = index, [], []
        aids += readings
        arrival += [index - start] * (len(aids) - len(arrival))
    yield Batch(imu[start:], aids, arrival)
