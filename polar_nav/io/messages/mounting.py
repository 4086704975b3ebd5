"""Where the sensors sit on the vehicle, from static transforms."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import mat2euler
from transforms3d.quaternions import quat2mat

from polar_nav.errors import SettingsError
from polar_nav.io.messages.decode import Transform
from polar_nav.navigation.settings.values import PARAMETERS, Settings


class StaticTree:
    """The frames that /tf_static has described so far."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, NDArray[np.float64]]] = {}

    def add(self, transforms: Iterable[Transform]) -> None:
        """Take in transforms. As in tf2, the newest for a child wins and invalid ones are left."""
        for parent, child, translation_m, (x, y, z, w) in transforms:
            if np.isfinite(translation_m).all() and 0.5 < x * x + y * y + z * z + w * w < 2.0:
                pose = np.eye(4)
                pose[:3, :3], pose[:3, 3] = quat2mat((w, x, y, z)), translation_m
                self._links[child] = (parent, pose)

    def mounting(self, base_link: str, imu_frame: str | None, fix_frame: str | None) -> dict:
        """Return those of `imu.rpy_deg`, `imu.xyz` and `gnss.xyz` that the transforms give."""
        found = {}
        if (pose := self.lookup(base_link, imu_frame)) is not None:
            found["imu.rpy_deg"] = np.degrees(mat2euler(pose[:3, :3], "sxyz"))
            found["imu.xyz"] = pose[:3, 3]
        if (pose := self.lookup(base_link, fix_frame)) is not None:
            found["gnss.xyz"] = pose[:3, 3]
        checked = {}
        for name, value in found.items():
            with suppress(SettingsError):  # a frame kilometres away is no part of the vehicle
                checked[name] = PARAMETERS[name].checked(value)
        return checked

    def lookup(self, base: str, frame: str | None) -> np.ndarray | None:
        """Return the 4×4 pose of `frame` in `base`, or None unless transforms lead between them."""
        base = base.lstrip("/")
        if not frame or frame == base:
            return None
        above_base = self._ancestors(base)
        for ancestor, pose in self._ancestors(frame).items():
            if ancestor in above_base:
                return np.linalg.solve(above_base[ancestor], pose)
        return None

    def _ancestors(self, frame: str) -> dict[str, NDArray[np.float64]]:
        """Return the frame's pose in itself and in each frame above it."""
        poses = {frame: np.eye(4)}
        while frame in self._links and self._links[frame][0] not in poses:
            parent, pose = self._links[frame]
            poses[parent] = pose @ poses[frame]
            frame = parent
        return poses


def with_mounting(settings: Settings, mounting: Mapping[str, Any]) -> Settings:
    """Return the settings with the mounting filled in, where they do not set it themselves."""
    return settings.updated({**mounting, **settings.given})
