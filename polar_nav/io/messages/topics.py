"""The output topics, and the messages that a solution gives on each."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.rotations import Quat, unrotate
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.ins import earth
from polar_nav.core.ins.fixed_frames import EARTH, FixedFrame, map_at
from polar_nav.core.ins.frame_choice import SINGULAR_COS
from polar_nav.core.output import published
from polar_nav.core.output.layouts import ALIGNING, FRAME_NAMES
from polar_nav.core.output.solution import UNKNOWN_HEADING_RAD2
from polar_nav.io.messages import decode, encode, names
from polar_nav.io.messages.decode import Transform
from polar_nav.navigation.results import Solutions
from polar_nav.navigation.settings.values import Settings

Messages = list[bytes | None]

_POSE_COVARIANCE, _TWIST_COVARIANCE = slice(7, 43), slice(49, 85)
_YAW_VARIANCE = 12  # among an Imu's numbers


class Topic(NamedTuple):
    name: str
    type: str
    latched: bool = False  # and so published only when its bytes change


OUTPUT_TOPICS = (
    Topic("odometry/filtered", names.ODOMETRY),
    Topic("odometry/earth", names.ODOMETRY),
    Topic("gps/filtered", names.NAV_SAT_FIX),
    Topic("heading/grid", names.FLOAT64),
    Topic("heading/true", names.FLOAT64),
    Topic("imu/grid", names.IMU),
    Topic("covariance", names.FLOAT64_ARRAY),
    Topic("navigation_frame", names.STRING, latched=True),
)


class SolutionEncoder:
    """Packs solutions, which must have their covariance, one topic at a time."""

    def __init__(self, settings: Settings) -> None:
        self._earth_frame, self._map_frame, self._base_link = (
            settings[name].lstrip("/") for name in ("earth_frame", "map_frame", "base_link_frame")
        )
        self._imu_xyz = settings["imu.xyz"]
        self._map: FixedFrame | None = None
        self._encoders: dict[str, Callable[[Solutions, Sequence[int]], Messages]] = {
            "odometry/filtered": self._odometry_filtered,
            "odometry/earth": self._odometry_earth,
            "gps/filtered": self._gps_filtered,
            "heading/grid": lambda solutions, _: _headings(solutions.rows["grid_heading"]),
            "heading/true": lambda solutions, _: _headings(solutions.rows["true_heading"]),
            "imu/grid": lambda solutions, stamps: _imu_grid(solutions, stamps, (self._base_link,)),
            "covariance": _covariance,
            "navigation_frame": _navigation_frame,
        }
        if settings["datum"] is not None:
            self.set_datum(settings["datum"])

    def set_datum(self, datum: Sequence[float]) -> None:
        """Put `map` at a latitude and longitude in degrees, and a height."""
        self._map = map_at(datum)

    def encode(self, topic: str, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        """Return a topic's message for each row, or None where it is withheld."""
        return self._encoders[topic](solutions, stamps_ns)

    def earth_to_map(self) -> Transform:
        assert self._map is not None, "the datum is not set"
        origin_ecef_m, (w, x, y, z) = self._map
        return Transform(self._earth_frame, self._map_frame, origin_ecef_m, (x, y, z, w))

    def map_to_base_link(self, solutions: Solutions) -> list[Transform]:
        assert self._map is not None, "the datum is not set"
        return [
            Transform(self._map_frame, self._base_link, tuple(pose[:3]), tuple(pose[3:]))
            for pose in published.poses(solutions.rows, *self._map).tolist()
        ]

    def _odometry_filtered(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        if self._map is None:
            return [None] * len(stamps_ns)
        return self._odometry(solutions, stamps_ns, self._map_frame, self._map)

    def _odometry_earth(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        return self._odometry(solutions, stamps_ns, self._earth_frame, EARTH)

    def _odometry(
        self, solutions: Solutions, stamps_ns: Sequence[int], frame_id: str, frame: FixedFrame
    ) -> Messages:
        rows = solutions.rows
        numbers = published.odometry(rows, _covariances(solutions), *frame, self._imu_xyz)
        for k, status in enumerate(rows["status"].tolist()):
            if status == ALIGNING:
                _admit_unknown_heading(numbers[k], rows[k], frame.quat_to_ecef)
        frame_ids = (frame_id, self._base_link)
        return [encode.stamped(ns, frame_ids, numbers[k]) for k, ns in enumerate(stamps_ns)]

    def _gps_filtered(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        rows = solutions.rows
        numbers = np.empty((len(rows), 12))
        numbers[:, 0], numbers[:, 1], numbers[:, 2] = rows["lat"], rows["lon"], rows["alt"]
        numbers[:, 3:] = published.position_covariance_enu(
            rows, _covariances(solutions), self._imu_xyz
        )
        return [
            encode.nav_sat_fix(ns, self._base_link, numbers[k]) for k, ns in enumerate(stamps_ns)
        ]


def _covariances(solutions: Solutions) -> Array:
    assert solutions.covariance is not None, "the Navigator was not asked for covariances"
    return solutions.covariance


def _up_ecef(row: np.void) -> tuple[float, float, float]:
    return earth.enu_axes(math.radians(row["lat"]), math.radians(row["lon"]))[2]


def _admit_unknown_heading(numbers: Array, row: np.void, quat_frame_to_ecef: Quat) -> None:
    """Widen an Odometry's covariances, which describe only the best guess at the heading."""
    up = np.array(unrotate(quat_frame_to_ecef, _up_ecef(row)))
    attitude = numbers[_POSE_COVARIANCE].reshape(6, 6)[3:, 3:]
    attitude += max(UNKNOWN_HEADING_RAD2 - up @ attitude @ up, 0.0) * np.outer(up, up)
    # The velocity over the ground is known, but not which of the body's axes it lies along.
    numbers[_TWIST_COVARIANCE][:15:7] += row["vx"] ** 2 + row["vy"] ** 2 + row["vz"] ** 2


def _headings(headings_deg: Array) -> Messages:
    return [None if math.isnan(h) else encode.float64(h) for h in headings_deg.tolist()]


def _imu_grid(solutions: Solutions, stamps_ns: Sequence[int], frame_ids: tuple[str]) -> Messages:
    rows = solutions.rows
    numbers = np.zeros((len(rows), decode.IMU_NUMBERS))
    numbers[:, :13] = published.grid_attitude(rows, _covariances(solutions))
    for k, axis in enumerate("xyz"):
        numbers[:, decode.IMU_RATES.start + k] = rows["w" + axis]
        numbers[:, decode.IMU_FORCE.start + k] = rows["a" + axis]
    messages: Messages = []
    for k, row in enumerate(rows):
        if row["status"] == ALIGNING:
            numbers[k, _YAW_VARIANCE] = max(numbers[k, _YAW_VARIANCE], UNKNOWN_HEADING_RAD2)
        defined = abs(_up_ecef(row)[1]) < SINGULAR_COS
        messages.append(encode.stamped(stamps_ns[k], frame_ids, numbers[k]) if defined else None)
    return messages


def _covariance(solutions: Solutions, _: Sequence[int]) -> Messages:
    rows, covariances = solutions.rows, _covariances(solutions)
    return [
        encode.stamped_matrix(t, FRAME_NAMES[frame], covariances[k])
        for k, (t, frame) in enumerate(zip(rows["t"].tolist(), rows["frame"].tolist(), strict=True))
    ]


def _navigation_frame(solutions: Solutions, _: Sequence[int]) -> Messages:
    return [encode.string(FRAME_NAMES[frame]) for frame in solutions.rows["frame"].tolist()]
