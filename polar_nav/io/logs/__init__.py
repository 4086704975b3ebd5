"""Other programs' logs: PX4, ArduPilot, KF-GINS, RTKLIB, NMEA, and ROS topics saved as CSV."""
