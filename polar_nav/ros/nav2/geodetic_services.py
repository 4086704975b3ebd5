"""robot_localization's services between latitude and longitude and the map frame.

They go through ECEF, so they hold at the poles and across ±180°.
"""

import math
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node

from polar_nav.core.algebra.rotations import rotate, unrotate
from polar_nav.core.algebra.vectors import add, sub
from polar_nav.core.ins import earth
from polar_nav.core.ins.fixed_frames import Datum, map_at
from polar_nav.errors import InputError, PolarNavError
from polar_nav.navigation.settings.values import PARAMETERS
from polar_nav.ros.endpoints import optional_class

_FARTHEST_M = 1.3e7  # from the datum: past the far side of the earth


class GeodeticServices:
    """Their replies cannot say that they failed, and a zero would send the robot to the datum.

    So they are offered only once there is a datum, and answer NaN where there is no answer.
    """

    def __init__(self, node: Node, is_flat: bool) -> None:
        self._node, self._is_flat = node, is_flat
        self._datum: Datum | None = None
        self._unoffered = [
            ("fromLL", "FromLL", self._from_ll),
            ("fromLLArray", "FromLLArray", self._from_ll_array),
            ("toLL", "ToLL", self._to_ll),
        ]
        # Importing them takes a while, so it is not left until the first solution.
        self._types = {
            name: optional_class(f"robot_localization/srv/{kind}")
            for name, kind, _ in self._unoffered
        }

    def set_datum(self, datum: Datum | None) -> None:
        """The services then stay: rclpy dies of a request queued for one that is destroyed."""
        self._datum = datum
        while datum is not None and self._unoffered:
            name, _, serve = self._unoffered.pop()
            if self._types[name] is not None:
                self._node.create_service(self._types[name], name, serve)

    def _from_ll(self, request: Any, response: Any) -> Any:
        response.map_point = self._in_map(request.ll_point)
        return response

    def _from_ll_array(self, request: Any, response: Any) -> Any:
        response.map_points = [self._in_map(place) for place in request.ll_points]
        return response

    def _to_ll(self, request: Any, response: Any) -> Any:
        point, place = request.map_point, response.ll_point
        position_m = point.x, point.y, point.z
        try:
            origin_ecef_m, quat_to_ecef = map_at(self._known_datum())
            if not math.hypot(*position_m) < _FARTHEST_M:
                raise InputError("It is not near the earth.")
            position_ecef_m = add(origin_ecef_m, rotate(quat_to_ecef, position_m))
            lat_rad, lon_rad, place.altitude = earth.ecef_to_geodetic(position_ecef_m)
            place.latitude, place.longitude = math.degrees(lat_rad), math.degrees(lon_rad)
        except (PolarNavError, ArithmeticError) as error:
            self._node.get_logger().warning(f"toLL answers NaN for {position_m}. {error}")
            place.latitude = place.longitude = place.altitude = math.nan
        return response

    def _in_map(self, place: Any) -> Point:
        geodetic = [place.latitude, place.longitude, place.altitude]
        try:
            datum = self._known_datum()
            if math.isnan(place.altitude):  # GeoPoint's way of giving none
                geodetic[2] = datum[2]
            limits = PARAMETERS["datum"].ranges
            if not all(low <= v <= high for v, (low, high) in zip(geodetic, limits, strict=True)):
                raise InputError("It is no latitude, longitude and height.")
        except PolarNavError as error:
            self._node.get_logger().warning(f"fromLL answers NaN for {geodetic}. {error}")
            return Point(x=math.nan, y=math.nan, z=math.nan)
        origin_ecef_m, quat_to_ecef = map_at(datum)
        x_m, y_m, z_m = unrotate(quat_to_ecef, sub(map_at(geodetic).origin_ecef_m, origin_ecef_m))
        return Point(x=x_m, y=y_m, z=0.0 if self._is_flat else z_m)

    def _known_datum(self) -> Datum:
        if self._datum is None:
            raise InputError("There is no map frame until the first fix, or a datum.")
        return self._datum
