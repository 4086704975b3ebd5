"""What parameters are declared with: their kinds, their units, and the IMU grades."""
