"""The node and the bag player: the only package that imports rclpy."""
