"""The solution as a CSV file, with the derived columns after its own."""

import numpy as np

from polar_nav.core.layouts import SOLUTION
from polar_nav.io.products.columns import derived_columns
from polar_nav.io.products.track import Track, has_heave
from polar_nav.io.tables import csv_solution, text_columns
from polar_nav.io.writers.track_writer import TrackWriter

_BEARINGS = ("course", "map_heading")
_DECIMALS = 6


class CsvWriter(TrackWriter):
    shows_heave = True
    is_for_camera = False

    def start(self) -> None:
        self._file = self.create(self.temporary)
        self._file.write(",".join(self.names()).encode() + b"\n")

    def write_track(self, track: Track) -> None:
        self._file.write(self.lines(track))

    def names(self) -> list[str]:
        empty = Track(
            np.empty(0, SOLUTION), None, np.empty(0) if has_heave(self.settings) else None
        )
        return [*csv_solution.NAMES, *derived_columns(empty, self.request, self.is_for_camera)]

    def lines(self, track: Track) -> bytes:
        columns = csv_solution.solution_cells(track.rows)
        for name, values in derived_columns(track, self.request, self.is_for_camera).items():
            as_text = text_columns.bearings if name in _BEARINGS else text_columns.fixed
            columns.append(as_text(values, _DECIMALS))
        return text_columns.lines(columns, ",")
