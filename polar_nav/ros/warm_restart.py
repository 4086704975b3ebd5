"""When the node reads, writes and sets aside its state file."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from polar_nav.core.ins.fixed_frames import Datum, map_at
from polar_nav.errors import InputError, OutputError, SettingsError
from polar_nav.io import state_file
from polar_nav.navigation.results import OK, WARNING, Notice, SavedState
from polar_nav.navigation.settings.values import Settings
from polar_nav.ros.notice_log import NoticeLog

_NOT_SAVED = "state_not_saved"
_SITE_M = 10_000.0  # beyond which level ground is tilted by 0.1° in the map


class WarmRestart:
    """One thread does all the writing, in order, so that a slow disk does not delay the output."""

    def __init__(self, settings: Settings, notice_log: NoticeLog) -> None:
        self._path = Path(settings["state.file"]).expanduser() if settings["state.file"] else None
        self._interval_s = settings["state.interval"]
        self._notice_log = notice_log
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._saving: Future | None = None
        self._due_s = 0.0
        self._saved: SavedState | None = None
        self._loaded: SavedState | None = None
        self.datum: Datum | None = None  # is saved with each state

    def load(self) -> SavedState | None:
        if self._path is None:
            return None
        try:
            state = state_file.read_state(self._path)
        except InputError as error:
            self.set_aside(str(error))
            return None
        if state is not None:
            self._notice_log.log(Notice("resumed", OK, f"Resuming from the state in {self._path}."))
        self._loaded = state
        return state

    def is_far_from(self, place: Datum) -> bool:
        """True if the vehicle has been taken so far that the saved map is of no use."""
        if self._loaded is None or self._loaded.datum != self.datum:
            return False
        return math.dist(self._loaded.position_ecef_m, map_at(place).origin_ecef_m) > _SITE_M

    def set_aside(self, reason: str, level: int = WARNING) -> None:
        if self._path is None:
            return
        try:
            if aside := self._writer.submit(state_file.set_aside, self._path).result():
                self._notice_log.log(
                    Notice("state_set_aside", level, f"{reason} It is now {aside}.")
                )
        except OutputError as error:
            self._notice_log.log(Notice("state_set_aside", WARNING, f"{reason} {error}"))

    def forget(self) -> None:
        self.set_aside("The reset makes the state file obsolete.", OK)

    def save_if_due(self, current_state: Callable[[], SavedState | None]) -> None:
        if self._saving is not None:
            if not self._saving.done():
                return
            self._collect()
        if self._path is not None and time.monotonic() >= self._due_s:
            self._start_saving(current_state())

    def save_now(self, state: SavedState | None) -> str:
        if self._path is None:
            raise SettingsError("The parameter state.file is not set.")
        if state is None:
            raise InputError("There is nothing to save until the heading is known.")
        state = replace(state, datum=self.datum)
        self._writer.submit(state_file.write_state, self._path, state).result()
        return f"The state is saved in {self._path}."

    def save_last(self, state: SavedState | None) -> None:
        """Save before a pause or an exit."""
        self._collect()
        self._start_saving(state)
        self._collect()

    def close(self) -> None:
        self._writer.shutdown()

    def _start_saving(self, state: SavedState | None) -> None:
        state = state and replace(state, datum=self.datum)
        if self._path is not None and state is not None and state != self._saved:
            self._saved, self._due_s = state, time.monotonic() + self._interval_s
            self._saving = self._writer.submit(state_file.write_state, self._path, state)

    def _collect(self) -> None:
        saving, self._saving = self._saving, None
        if saving is None:
            return
        try:
            saving.result()
            self._notice_log.clear_problem(_NOT_SAVED)
        except OutputError as error:
            self._saved = None
            self._notice_log.raise_problem(
                Notice(_NOT_SAVED, WARNING, f"{error} Check state.file.")
            )
