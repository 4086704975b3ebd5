"""The messages that a solution gives on each output topic."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from polar_nav.core.algebra.rotations import Quat, unrotate
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.ins import earth
from polar_nav.core.ins.fixed_frames import EARTH, FixedFrame, map_at
from polar_nav.core.ins.frame_choice import SINGULAR_COS
from polar_nav.core.layouts import ALIGNING, FRAME_NAMES
from polar_nav.core.output import published
from polar_nav.core.output.solution import UNKNOWN_HEADING_RAD2
from polar_nav.io.messages import decode, encode
from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.names import OUTPUT_TOPICS as OUTPUT_TOPICS
from polar_nav.io.messages.tf_links import OdomInMap, TfLinks
from polar_nav.io.poses.continuous_odom import ContinuousOdom
from polar_nav.io.poses.planar import flatten_odometry, flatten_poses
from polar_nav.io.poses.pose import pose_of
from polar_nav.navigation.results import Solutions, Tilt
from polar_nav.navigation.settings.values import Settings

Messages = list[bytes | None]

_POSE_COVARIANCE, _TWIST_COVARIANCE = slice(7, 43), slice(49, 85)
_FIX, _NO_FIX = 0, -1  # of NavSatStatus
_YAW_VARIANCE = 12  # among an Imu's numbers


class SolutionEncoder:
    """Packs solutions, which must have their covariance, one topic at a time.

    Under `tf.mode: both`, all solutions must first be given to `follow`, in order.
    """

    def __init__(self, settings: Settings) -> None:
        self.links = TfLinks(settings)
        self.imu_xyz = settings["imu.xyz"]
        self.odom_in_map: OdomInMap | None = None  # where another node owns odom
        self._earth_frame = settings["earth_frame"].lstrip("/")
        self._map_frame, self._base_link = self.links.map, self.links.base_link
        self._is_flat = settings["two_d_mode"]
        self._fix_timeout_s = settings["gnss.timeout"]
        self._map: FixedFrame | None = None
        self._odom: ContinuousOdom | None = None
        self._in_odom = np.empty((0, _TWIST_COVARIANCE.stop))
        if self.links.mode == "both":
            period_s = 1.0 / settings["frequency"] if settings["frequency"] else 0.0
            self._odom = ContinuousOdom(settings["imu.max_gap"] + period_s)
        self._encoders: dict[str, Callable[[Solutions, Sequence[int]], Messages]] = {
            "odometry/filtered": self._odometry_filtered,
            "odometry/earth": self._odometry_earth,
            "odometry/local": self._odometry_local,
            "pose/filtered": self._pose_filtered,
            "gps/filtered": self._gps_filtered,
            "heading/grid": lambda solutions, _: _headings(solutions.rows["grid_heading"]),
            "heading/true": lambda solutions, _: _headings(solutions.rows["true_heading"]),
            "imu/grid": lambda solutions, stamps: _imu_grid(solutions, stamps, (self._base_link,)),
            "covariance": _covariance,
            "navigation_frame": _navigation_frame,
            "tf": self._tf,
        }
        if settings["datum"] is not None:
            self.set_datum(settings["datum"])

    def follow(self, solutions: Solutions) -> None:
        """Carry our own odom frame on through these solutions."""
        if self._odom is not None:
            self._in_odom = self._odom.follow(solutions.rows, self._odometry(solutions, EARTH))
            if self._is_flat:
                flatten_odometry(self._in_odom)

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

    def tilt(self, tilt: Tilt, stamp_ns: int) -> bytes:
        """Pack the Imu for imu/grid while there is no position. Its yaw is a mere guess."""
        numbers = np.zeros(decode.IMU_NUMBERS)
        numbers[3], numbers[:3] = tilt.quat_body_to_level[0], tilt.quat_body_to_level[1:]
        numbers[4:_YAW_VARIANCE:4] = math.radians(tilt.std_deg) ** 2
        numbers[_YAW_VARIANCE] = UNKNOWN_HEADING_RAD2
        numbers[decode.IMU_RATES], numbers[decode.IMU_FORCE] = tilt.rate_rad_s, tilt.force_m_s2
        return encode.stamped(stamp_ns, (self._base_link,), numbers)

    def _tf(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        assert self._map is not None, "the datum is not set"
        in_map = published.poses(solutions.rows, *self._map)
        if self._is_flat:
            flatten_poses(in_map)
        messages = []
        for k, status in enumerate(solutions.rows["status"].tolist()):
            in_odom = pose_of(self._in_odom[k, :7].tolist()) if self._odom else None
            poses = pose_of(in_map[k].tolist()), in_odom, self.odom_in_map
            messages.append(self.links.message(stamps_ns[k], status == ALIGNING, *poses))
        return messages

    def _odometry_filtered(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        if self._map is None:
            return [None] * len(stamps_ns)
        numbers = self._odometry(solutions, self._map, self._is_flat)
        return _stamped(stamps_ns, (self._map_frame, self._base_link), numbers)

    def _odometry_earth(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        numbers = self._odometry(solutions, EARTH)
        return _stamped(stamps_ns, (self._earth_frame, self._base_link), numbers)

    def _odometry_local(self, _: Solutions, stamps_ns: Sequence[int]) -> Messages:
        return _stamped(stamps_ns, (self.links.odom, self._base_link), self._in_odom)

    def _pose_filtered(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        """An autopilot would turn to a yaw that is only a guess, so that is withheld."""
        if self._map is None:
            return [None] * len(stamps_ns)
        numbers = self._odometry(solutions, self._map, self._is_flat)[:, : _POSE_COVARIANCE.stop]
        messages = _stamped(stamps_ns, (self._map_frame,), numbers)
        statuses = solutions.rows["status"].tolist()
        return [None if s == ALIGNING else m for s, m in zip(statuses, messages, strict=True)]

    def _odometry(self, solutions: Solutions, frame: FixedFrame, is_flat: bool = False) -> Array:
        rows = solutions.rows
        numbers = published.odometry(rows, _covariances(solutions), *frame, self.imu_xyz)
        for k, status in enumerate(rows["status"].tolist()):
            if status == ALIGNING:
                _admit_unknown_heading(numbers[k], rows[k], frame.quat_to_ecef)
        if is_flat:
            flatten_odometry(numbers)
        return numbers

    def _gps_filtered(self, solutions: Solutions, stamps_ns: Sequence[int]) -> Messages:
        rows = solutions.rows
        numbers = np.empty((len(rows), 12))
        numbers[:, 0], numbers[:, 1], numbers[:, 2] = rows["lat"], rows["lon"], rows["alt"]
        numbers[:, 3:] = published.position_covariance_enu(
            rows, _covariances(solutions), self.imu_xyz
        )
        statuses = np.where(rows["fix_age"] <= self._fix_timeout_s, _FIX, _NO_FIX).tolist()
        return [
            encode.nav_sat_fix(ns, self._base_link, numbers[k], statuses[k])
            for k, ns in enumerate(stamps_ns)
        ]


def _stamped(stamps_ns: Sequence[int], frame_ids: tuple[str, ...], numbers: Array) -> Messages:
    return [encode.stamped(ns, frame_ids, numbers[k]) for k, ns in enumerate(stamps_ns)]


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
