"""The IMU's stream by itself: screening, vibration and liveliness."""
