"""The ROS types that sensors publish, and what each says once io/messages has parsed it.

A variance is 0 where the message states none.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

IMU = "sensor_msgs/msg/Imu"
NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"
GPS_FIX = "gps_msgs/msg/GPSFix"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/TwistStamped"
TWIST_WITH_COVARIANCE = "geometry_msgs/msg/TwistWithCovarianceStamped"
DVL = "marine_acoustic_msgs/msg/Dvl"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
FLUID_PRESSURE = "sensor_msgs/msg/FluidPressure"
MAGNETIC_FIELD = "sensor_msgs/msg/MagneticField"
RANGE = "sensor_msgs/msg/Range"
POSE = "geometry_msgs/msg/PoseStamped"

UNSTATED = (0.0, 0.0, 0.0)


class Position(NamedTuple):
    """Of a NavSatFix or a GPSFix. `status` is that of NavSatStatus."""

    lat_deg: float
    lon_deg: float
    alt_m: float
    covariance_enu_m2: Sequence[float] | None
    status: int


class Vector(NamedTuple):
    """The linear velocity of a twist or an Odometry, or a MagneticField."""

    xyz: Sequence[float]
    variance: Sequence[float] = UNSTATED


class Orientation(NamedTuple):
    """Of an Imu, a QuaternionStamped or a pose. The variance is negative if it is marked absent."""

    quat_xyzw: Sequence[float]
    yaw_variance_rad2: float = 0.0


class Scalar(NamedTuple):
    """Of a FluidPressure or a Range."""

    value: float
    variance: float = 0.0


class Placement(NamedTuple):
    """Of a pose, or of an Odometry where its pose is wanted."""

    xyz: Sequence[float]
    quat_xyzw: Sequence[float]


class Ping(NamedTuple):
    """Of a Dvl. `is_water_track` is None where the driver does not say."""

    velocity: Vector
    has_lock: bool
    is_water_track: bool | None


def vector_of(reading: Sequence[Any]) -> Vector:
    """Return the body of a reading that is a stamp, three numbers and perhaps their variances."""
    _, x, y, z, variance = reading
    return Vector((x, y, z), UNSTATED if variance is None else variance)
