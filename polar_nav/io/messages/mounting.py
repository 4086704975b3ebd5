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
from polar_nav.io.messages.names import mountings
from polar_nav.navigation.results import WARNING, Notice
from polar_nav.navigation.settings.values import Settings, parameters_of

FrameIds = Mapping[str, str | None]  # by role
_LISTED_FRAMES = 12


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

    def parent_of(self, frame: str) -> str | None:
        return self._links[frame][0] if frame in self._links else None

    def mounting(self, settings: Settings, frame_ids: FrameIds) -> dict:
        """Return those mounting parameters that the transforms give for the sensors' frames."""
        found, base_link = {}, settings["base_link_frame"]
        for role, (xyz, rpy_deg) in mountings(settings).items():
            if (pose := self.lookup(base_link, frame_ids.get(role))) is None:
                continue
            found[xyz] = pose[:3, 3]
            if not _follows_imu(role, frame_ids, settings):
                found[rpy_deg] = np.degrees(mat2euler(pose[:3, :3], "sxyz"))
        checked = {}
        for name in filter(None, found):
            with suppress(SettingsError):  # a frame kilometres away is no part of the vehicle
                checked[name] = parameters_of(settings)[name].checked(found[name])
        return checked

    def missing_frames(self, settings: Settings, frame_ids: FrameIds) -> list[Notice]:
        """Warn of the sensors that neither the tree, if there is one, nor the settings place."""
        base_link = settings["base_link_frame"].lstrip("/")
        frames = {*self._links, *(parent for parent, _ in self._links.values())}
        # earth → map is the node's own, and says nothing of the vehicle.
        frames -= {settings[name].lstrip("/") for name in ("earth_frame", "map_frame")}
        texts = []
        for role, mounting in mountings(settings).items():
            frame, needed = frame_ids.get(role), mounting.rpy_deg or mounting.xyz
            if not frames or not frame or frame == base_link or needed in settings.given:
                continue
            is_placed = self.lookup(base_link, frame) is not None
            if not (is_placed or _follows_imu(role, frame_ids, settings)):
                texts.append(
                    f"No static transform leads from {base_link} to {frame}, the frame of the "
                    f"{role.replace('_', ' ')} topic. Publish one, or set {needed}."
                )
        if not texts:
            return []
        listed = ", ".join(sorted(frames)[:_LISTED_FRAMES]) + ", …" * (len(frames) > _LISTED_FRAMES)
        texts.append(f"Until then the default mounting is assumed. The tf tree has {listed}.")
        return [Notice("frame_not_in_tf", WARNING, " ".join(texts))]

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


def _follows_imu(role: str, frame_ids: FrameIds, settings: Settings) -> bool:
    """True of a sensor in the IMU's frame whose orientation, when unset, is the IMU's."""
    name = mountings(settings)[role].rpy_deg
    is_in_imu = frame_ids.get(role) == frame_ids.get("imu")
    return bool(name) and parameters_of(settings)[name].default is None and is_in_imu


def with_mounting(settings: Settings, mounting: Mapping[str, Any]) -> Settings:
    """Return the settings with the mounting filled in, where they do not set it themselves."""
    return settings.updated({**mounting, **settings.given})
