"""What leaves the kernels: solution rows, and their covariances in ROS's frames."""
