"""The columns of a CSV recording and of a solution, and the readings that a row holds."""

import math
from collections.abc import Sequence
from typing import Any

from polar_nav.io.tables.csv_header import Columns
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources.declaration import Source

IMU_NAMES = ("t", "wx", "wy", "wz", "ax", "ay", "az")

# The numeric columns that follow t, frame and status, each with its number of decimals.
SOLUTION_DECIMALS = (
    dict.fromkeys(("lat", "lon"), 12)
    | dict.fromkeys(("alt", "x", "y", "z", "vx", "vy", "vz"), 7)
    | dict.fromkeys(("qw", "qx", "qy", "qz"), 13)
    | dict.fromkeys(("roll", "pitch", "true_heading", "grid_heading"), 8)
    | dict.fromkeys(("std_e", "std_n", "std_u", "std_heading"), 8)
    | dict.fromkeys(("bgx", "bgy", "bgz"), 15)
    | dict.fromkeys(("bax", "bay", "baz"), 12)
    | {"level": 0, "std_roll": 8, "std_pitch": 8, "gnss_delay": 6}
)


def imu_columns(gyro_unit: str, accel_unit: str) -> Columns:
    units = ("s", *[gyro_unit] * 3, *[accel_unit] * 3)
    return Columns(dict(zip(IMU_NAMES, units, strict=True)), IMU_NAMES)


class AidFile:
    """The layout of a file that holds the readings of one sensor, or of several side by side."""

    def __init__(self, sources: Sequence[Source[Any]]) -> None:
        self.sources, self.role = sources, sources[0].name
        units, self._starts = {"t": "s"}, {}
        self._parts = []
        for source in sources:
            table, start = source.table, len(units)
            units |= table.units
            self._starts[source.name] = start
            told = slice(start, start + table.telling)
            self._parts.append((table.reading, slice(start, len(units)), told))
        self.columns = Columns(
            units,
            required=("t", *(name for source in sources for name in source.table.required)),
            groups=[group for source in sources for group in source.table.groups],
        )

    def aids(self, row: Sequence[float]) -> list[Aid]:
        """Return the readings in a row of `columns`."""
        aids = [
            reading(row[0], *row[cells])
            for reading, cells, told in self._parts
            if not all(map(math.isnan, row[told]))
        ]
        # A row with nothing in it is a reading of the first sensor that failed, and counts as one.
        reading, cells, _ = self._parts[0]
        return aids or [reading(row[0], *row[cells])]

    def cells(self, source: Source[Any], aid: Aid) -> tuple[int, Sequence[float]] | None:
        """Return where a reading starts in a row of `columns`, and its cells, if it has a place."""
        cells = source.table.cells(aid)
        return None if cells is None else (self._starts[source.name], cells)


def aid_files(settings: Settings) -> dict[str, AidFile]:
    """Return the layouts by the file's name without its extension."""
    by_stem: dict[str, list[Source[Any]]] = {}
    for source in sources_of(settings).values():
        by_stem.setdefault(source.table.stem, []).append(source)
    return {stem: AidFile(sources) for stem, sources in by_stem.items()}
