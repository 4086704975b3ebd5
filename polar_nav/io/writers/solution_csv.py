"""The solution as a CSV file, with the derived columns after its own."""

import numpy as np

from polar_nav.core.layouts import SOLUTION
from polar_nav.io.products.columns import derived_columns
from polar_nav.io.products.track import Track, has_heave
from polar_nav.io.tables import csv_solution, text_columns
from polar_nav.io.writers.track_writer import TrackWriter
from polar_nav.navigation.channels import aiding_sensors

_BEARINGS = ("course", "map_heading")
_OF_MOTION = ("ve", "vn", "vu", "speed", "course", "heave")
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
        return [*csv_solution.NAMES, *self._added_cells(empty)]

    def lines(self, track: Track) -> bytes:
        columns = [*csv_solution.solution_cells(track.rows), *self._added_cells(track).values()]
        return text_columns.lines(columns, ",")

    def _added_cells(self, track: Track) -> dict[str, text_columns.Text]:
        cells = {}
        for name, values in derived_columns(track, self.request, self.is_for_camera).items():
            as_text = text_columns.bearings if name in _BEARINGS else text_columns.fixed
            cells[name] = as_text(values, _DECIMALS)
        # The columns that flags add come last.
        always = {name: cells.pop(name) for name in _OF_MOTION if name in cells}
        bits, which = np.unique(track.rows["aided_by"], return_inverse=True)
        words = ["+".join(aiding_sensors(self.settings, each)) for each in bits]
        return always | {"aided_by": text_columns.words(words, which)} | cells
