"""The error-state Kalman filter: state blocks, prediction, update and calibration."""
