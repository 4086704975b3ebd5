"""Readings as a driver would publish them, and published messages as arrays."""

import math

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point,
    Quaternion,
    TransformStamped,
    TwistWithCovarianceStamped,
    Vector3,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import FluidPressure, Imu, MagneticField, NavSatFix, Range
from transforms3d.quaternions import mat2quat, quat2mat

from polar_nav import (
    BodyVelocity,
    Fix,
    Heading,
    Named,
    Pose,
    Pressure,
    Velocity,
    WheelSpeed,
)
from polar_nav import MagneticField as Field
from polar_nav import Range as Distance


def stamp(t):
    sec, nanosec = divmod(round(t * 1e6) * 1000, 10**9)
    return Time(sec=sec, nanosec=nanosec)


def time_of(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def vector(values):
    return Vector3(**dict(zip("xyz", map(float, values), strict=True)))


def message_of(reading):
    """Return the topic and message of an aid, or of a row of IMU samples."""
    frame_id = "antenna"
    if isinstance(reading, Named):
        topic, message = message_of(reading.reading)
        topic, frame_id = f"{reading.sensor}/{topic}", f"{reading.sensor}_link"
        if isinstance(reading.reading, Pose):
            message.child_frame_id, frame_id = frame_id, "slam_map"
    elif isinstance(reading, Pose):
        topic, message = "odometry", Odometry()
        message.pose.pose.position = Point(**dict(zip("xyz", reading[1:4], strict=True)))
        message.pose.pose.orientation = Quaternion(**dict(zip("xyzw", reading[4:], strict=True)))
    elif isinstance(reading, Distance):
        topic, message = "range", Range(range=reading.range_m, max_range=1e4)
    elif isinstance(reading, Fix):
        topic, message = "gps/fix", NavSatFix()
        message.status.status = reading.status
        message.latitude, message.longitude, message.altitude = map(float, reading[1:4])
        if reading.covariance_enu_m2 is not None:
            message.position_covariance = [float(v) for v in reading.covariance_enu_m2]
            message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_KNOWN
    elif isinstance(reading, Velocity):
        topic, message = "gps/vel", TwistWithCovarianceStamped()
        message.twist.twist.linear = vector(reading[1:4])
        message.twist.covariance[:15:7] = reading.variance_enu_m2_s2
    elif isinstance(reading, Heading):
        topic, message = "gps/heading", Imu()
        half_yaw = math.radians(90.0 - reading.true_deg) / 2.0
        message.orientation = Quaternion(z=math.sin(half_yaw), w=math.cos(half_yaw))
        message.orientation_covariance[8] = math.radians(reading.std_deg) ** 2
    elif isinstance(reading, WheelSpeed):
        topic, message = "wheels", Odometry()
        message.twist.twist.linear.x = float(reading.forward_m_s)
        message.twist.covariance[0] = reading.std_m_s**2
    elif isinstance(reading, Pressure):
        topic, frame_id = "baro", "base_link"
        message = FluidPressure(fluid_pressure=float(reading.pressure_pa))
        message.variance = float(reading.std_pa or 0.0) ** 2
    elif isinstance(reading, BodyVelocity):
        topic, frame_id, message = "dvl", "dvl_link", TwistWithCovarianceStamped()
        message.twist.twist.linear = vector(reading[1:4])
        message.twist.covariance[:15:7] = reading.variance_m2_s2 or 0.0
    elif isinstance(reading, Field):
        topic, frame_id = "compass", "/imu_link"
        message = MagneticField(magnetic_field=vector(reading[1:4]))
        message.magnetic_field_covariance[::4] = reading.variance_t2 or 0.0
    else:
        topic, frame_id = "imu/data", "/imu_link"
        message = Imu(angular_velocity=vector(reading[1:4]))
        message.linear_acceleration = vector(reading[4:7])
        message.orientation.w = 0.0
    message.header.stamp, message.header.frame_id = stamp(reading[0]), frame_id
    return topic, message


def transform_of(parent, child, matrix, t=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp(t), parent
    message.transform.translation = vector(matrix[:3, 3])
    quat = map(float, mat2quat(matrix[:3, :3]))
    message.transform.rotation = Quaternion(**dict(zip("wxyz", quat, strict=True)))
    return message


def xyz(point):
    return np.array([point.x, point.y, point.z])


def matrix_of(message):
    """Return the 4×4 pose in an Odometry or a TransformStamped."""
    if isinstance(message, Odometry):
        position, q = message.pose.pose.position, message.pose.pose.orientation
    else:
        position, q = message.transform.translation, message.transform.rotation
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = quat2mat([q.w, q.x, q.y, q.z]), xyz(position)
    return matrix


def positions(odometry):
    return np.array([xyz(message.pose.pose.position) for message in odometry])


def ecef(rows):
    return np.column_stack([rows["x"], rows["y"], rows["z"]])
