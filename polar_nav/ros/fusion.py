"""The node's Navigator, which starts over when /tf_static turns out to say how the sensors sit.

A bag's mounting is known before its first reading. Live, it is known only once the transforms and
each sensor's frame id have come. So the first readings are kept and fed again, to the same result.
"""

import time
from collections.abc import Sequence
from typing import Any

from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.mounting import StaticTree, with_mounting
from polar_nav.io.messages.names import mountings
from polar_nav.io.streams.stream import GNSS
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.results import OK, WARNING, Notice, SavedState
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.ros.notice_log import NoticeLog

MAX_KEPT_READINGS = 6000
_TF_WAIT_S = 3.0  # for the rest of /tf_static, which may have several publishers
_INITIAL_STATE = ("initial.position", "initial.velocity", "initial.attitude_deg")


class Fusion:
    def __init__(
        self, settings: Settings, resume: SavedState | None, notice_log: NoticeLog
    ) -> None:
        self.settings = self._given = settings
        self.navigator = Navigator(settings, covariance=True, resume=resume)
        self.static_tree = StaticTree()
        self._resume = resume
        self._notice_log = notice_log
        self._frame_ids: dict[str, str] = {}
        self._check_frames_s: float | None = None
        self._kept: list[tuple[str, tuple]] | None = []

    def feed(self, method: str, *arguments: Any) -> Any:
        """Call a method of the Navigator that takes in a reading or a command."""
        result = getattr(self.navigator, method)(*arguments)
        if self._kept is not None:
            self._kept.append((method, arguments))
            if len(self._kept) > MAX_KEPT_READINGS:
                self._kept = None
        return result

    def reset(self) -> None:
        self.navigator.reset()
        self._kept = self._resume = None

    def note_frame(self, role: str, frame_id: str) -> None:
        """As in a bag, a sensor's first message names its frame."""
        if role not in self._frame_ids:
            self._frame_ids[role] = frame_id
            self._remount(role)

    def add_static(self, transforms: Sequence[Transform]) -> None:
        self.static_tree.add(transforms)
        self._remount()

    def check_frames(self) -> None:
        """Warn of sensors' frames that the tf tree lacks, once it has had time to come."""
        if self._check_frames_s is not None and time.monotonic() > self._check_frames_s:
            self._check_frames_s = None
            missing = self.static_tree.missing_frames(self._given, self._frame_ids)
            for notice in missing:
                self._notice_log.raise_problem(notice)
            if not missing:
                self._notice_log.clear_problem("frame_not_in_tf")

    def _remount(self, new_role: str = "") -> None:
        self._check_frames_s = self._check_frames_s or time.monotonic() + _TF_WAIT_S
        found = self.static_tree.mounting(self._given, self._frame_ids)
        settings = with_mounting(self._given, found)
        names = [name for mounting in mountings(settings).values() for name in mounting if name]
        changed = [name for name in names if not _same(settings[name], self.settings[name])]
        if not changed:
            return
        values = ", ".join(
            f"{name} {[round(v, 4) + 0 for v in settings[name] or ()]}" for name in changed
        )
        text = f"The mounting is taken from /tf_static: {values}."
        self.settings = settings
        if self._kept is None and self._is_new_sensor(new_role):
            # A DVL finds the bottom long after the dive, when a restart would lose everything.
            self.navigator._mount(new_role, {name: settings[name] for name in changed})
            self._notice_log.log(Notice("mounting", OK, text))
        elif self._kept is None:
            self._restart(imu_has_turned="imu.rpy_deg" in changed)
            self._notice_log.log(Notice("remounted", WARNING, text + " The filter starts again."))
        else:
            self.navigator = Navigator(settings, covariance=True, resume=self._resume)
            for method, arguments in self._kept:
                getattr(self.navigator, method)(*arguments)
            self._notice_log.log(Notice("mounting", OK, text))

    def _is_new_sensor(self, role: str) -> bool:
        """False if the filter has its states already, as it has the first receiver's always."""
        sources = sources_of(self.settings)
        if role not in sources or sources[role].sensor == GNSS:
            return False
        others = self._frame_ids.keys() & sources.keys() - {role}
        return all(sources[other].sensor != sources[role].sensor for other in others)

    def _restart(self, imu_has_turned: bool) -> None:
        """Carry over what still holds. The initial state describes a moment that is long past."""
        state = None if imu_has_turned else self.navigator.saved_state()
        settings = self.settings.updated(dict.fromkeys(_INITIAL_STATE))
        self.navigator = Navigator(settings, covariance=True, resume=state or self._resume)


def _same(a: Sequence[float] | None, b: Sequence[float] | None) -> bool:
    if a is None or b is None:
        return a is b
    return all(abs(x - y) < 1e-9 for x, y in zip(a, b, strict=True))
