"""The yardstick of live.py: typed Imu to Odometry on rclpy's default executor, with no filter."""

from contextlib import suppress

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("relay")
    publisher = node.create_publisher(Odometry, "odometry/filtered", 10)

    def relay(imu: Imu) -> None:
        odometry = Odometry()
        odometry.header.stamp = imu.header.stamp
        publisher.publish(odometry)

    node.create_subscription(Imu, "imu/data", relay, qos_profile_sensor_data)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
