"""IMU and GNSS fusion anywhere on Earth, the poles included."""

__version__ = "0.1.0"
