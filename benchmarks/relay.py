"""The yardstick of live.py: typed Imu to Odometry on rclpy's default executor, with no filter.

With --raw it is the least that a Python node can cost: bytes in and out, on the node's executor.
"""

import sys
from contextlib import suppress

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu

from polar_nav.ros.endpoints import sensor_qos
from polar_nav.ros.process.runtime import executing, spin_for


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("relay")
    publisher = node.create_publisher(Odometry, "odometry/filtered", 400)

    def relay(imu: Imu) -> None:
        odometry = Odometry()
        odometry.header.stamp = imu.header.stamp
        publisher.publish(odometry)

    def relay_bytes(imu: bytes) -> None:
        publisher.publish(imu[:12] + after_stamp)

    is_raw, after_stamp = "--raw" in sys.argv, serialize_message(Odometry())[12:]
    callback = relay_bytes if is_raw else relay
    node.create_subscription(Imu, "imu/data", callback, sensor_qos(), raw=is_raw)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        if not is_raw:
            rclpy.spin(node)
            return
        with executing(node) as executor:
            while rclpy.ok():
                spin_for(executor, 0.25)


if __name__ == "__main__":
    main()
