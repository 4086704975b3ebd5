"""The services and topics that command the node."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64
from transforms3d.quaternions import qmult, quat2mat

from polar_nav.core.ins.fixed_frames import EARTH, FixedFrame, map_at
from polar_nav.errors import InputError, PolarNavError
from polar_nav.navigation.results import OK, WARNING, Notice
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.listeners import Listeners
from polar_nav.ros.notice_log import NoticeLog
from polar_nav.ros.outputs import Outputs
from polar_nav.ros.warm_restart import WarmRestart

SERVICES = ("reset", "save_state")


class Control:
    """Each command returns what it did, or raises PolarNavError."""

    def __init__(
        self,
        node: Node,
        fusion: Fusion,
        outputs: Outputs,
        restart: WarmRestart,
        notice_log: NoticeLog,
    ) -> None:
        self._node, self._fusion, self._outputs = node, fusion, outputs
        self._restart, self._notice_log = restart, notice_log
        topics: list[tuple[Any, str, Callable]] = [
            (PoseWithCovarianceStamped, "set_pose", self._set_pose),
            (Float64, "set_heading", self._set_heading),
            (NavSatFix, "set_datum", self._set_datum),
        ]
        self._listeners = Listeners(node)
        for kind, name, command in topics:
            self._listeners.add(kind, name, partial(self._on_message, name, command), 10)

    def close(self) -> None:
        self._listeners.close()

    def serve(self, name: str) -> tuple[bool, str]:
        """Carry out one of SERVICES. Return whether it succeeded, and what it did."""
        return self._obey(name, {"reset": self._reset, "save_state": self._save_state}[name])

    def _on_message(self, name: str, command: Callable[[Any], str], message: Any) -> None:
        self._obey(name, partial(command, message))

    def _obey(self, name: str, command: Callable[[], str]) -> tuple[bool, str]:
        try:
            notice = Notice(name, OK, command())
        except PolarNavError as error:
            notice = Notice(f"{name}_refused", WARNING, f"{name} is refused. {error}")
            self._notice_log.counts[notice.cause] += 1
        self._notice_log.log(notice)
        return notice.level == OK, notice.text

    def _reset(self) -> str:
        self._fusion.reset()
        self._restart.forget()
        return "The filter is reset, and aligns again."

    def _save_state(self) -> str:
        return self._restart.save_now(self._fusion.navigator.saved_state())

    def _set_heading(self, message: Float64) -> str:
        std_deg = self._fusion.settings["initial.attitude_std_deg"][1]
        self._fusion.feed("set_heading", message.data, std_deg)
        return f"The true heading is set to {message.data % 360.0:.2f}°."

    def _set_datum(self, message: NavSatFix) -> str:
        if message.status.status == message.status.STATUS_NO_FIX:
            raise InputError("Its status says that there is no fix.")
        datum = [message.latitude, message.longitude, message.altitude]
        (result,) = self._node.set_parameters([Parameter("datum", value=datum)])
        if not result.successful:
            raise InputError(result.reason)
        return "The map frame has moved."

    def _set_pose(self, message: PoseWithCovarianceStamped) -> str:
        p, q = message.pose.pose.position, message.pose.pose.orientation
        position_m, quat = np.array([p.x, p.y, p.z]), np.array([q.w, q.x, q.y, q.z])
        covariance = np.reshape(message.pose.covariance, (6, 6))
        if not (np.isfinite([*position_m, *covariance.flat]).all() and 0.5 < math.hypot(*quat) < 2):
            raise InputError("The pose needs finite numbers and a unit quaternion.")
        origin_ecef_m, quat_frame_to_ecef = self._frame(message.header.frame_id.lstrip("/"))
        frame_to_ecef = quat2mat(quat_frame_to_ecef)
        position_ecef_m = origin_ecef_m + frame_to_ecef @ position_m
        if not 6.3e6 < (radius_m := math.hypot(*position_ecef_m)) < 6.6e6:
            raise InputError("The position is far from the earth's surface. Check its frame id.")

        up = frame_to_ecef.T @ position_ecef_m / radius_m
        position_variance_m2 = covariance.diagonal()[:3].max()
        heading_variance_rad2 = up @ covariance[3:, 3:] @ up
        position_std_m = self._fusion.settings["initial.position_std"]
        heading_std_deg = self._fusion.settings["initial.attitude_std_deg"][1]
        if position_variance_m2 > 0.0:
            position_std_m = math.sqrt(position_variance_m2)
        if heading_variance_rad2 > 0.0:
            heading_std_deg = math.degrees(math.sqrt(heading_variance_rad2))
        quat_body_to_ecef = qmult(quat_frame_to_ecef, quat / math.hypot(*quat))
        pose = tuple(position_ecef_m.tolist()), tuple(map(float, quat_body_to_ecef))
        self._fusion.feed("set_pose", *pose, position_std_m, heading_std_deg)
        return f"The pose is set, to within {position_std_m:.3g} m and {heading_std_deg:.3g}°."

    def _frame(self, frame_id: str) -> FixedFrame:
        earth_frame, map_frame = (
            self._fusion.settings[name].lstrip("/") for name in ("earth_frame", "map_frame")
        )
        if frame_id == earth_frame:
            return EARTH
        if frame_id not in (map_frame, ""):
            raise InputError(f"The frame id must be {map_frame} or {earth_frame}, not {frame_id}.")
        if self._outputs.datum is None:
            raise InputError(f"There is no {map_frame} frame before the first fix. Set the datum.")
        return map_at(self._outputs.datum)
