"""What a ROS process needs around its nodes."""
