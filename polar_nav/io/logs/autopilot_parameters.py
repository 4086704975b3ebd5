"""What an autopilot's parameters say of its receiver's delay and of where its sensors sit."""

from collections.abc import Mapping

from polar_nav.io.logs.autopilot import FlightLog

Logged = Mapping[str, float]


def px4_delay_s(logged: Logged, slot: int) -> float:
    """From 1.18 each receiver has a slot of parameters, in place of the estimator's one set."""
    return round(logged.get(f"SENS_GPS{slot}_DELAY", logged.get("EKF2_GPS_DELAY", 0.0)) / 1e3, 4)


def take_px4_lever_arms(log: FlightLog, logged: Logged, slot: int) -> None:
    _take(log, "gnss.xyz", logged, "EKF2_GPS_POS_", f"SENS_GPS{slot}_OFF")
    _take(log, "imu.xyz", logged, "EKF2_IMU_POS_")


def take_ardupilots(log: FlightLog, logged: Logged, receiver: int) -> None:
    """Receivers count from 1."""
    old_name = "GPS_DELAY_MS" + ("" if receiver == 1 else str(receiver))
    delay_ms = logged.get(f"GPS{receiver}_DELAY_MS", logged.get(old_name, 0.0))
    log.setting("gnss.delay", delay_ms / 1e3)
    _take(log, "gnss.xyz", logged, f"GPS_POS{receiver}_", f"GPS{receiver}_POS_")
    _take(log, "imu.xyz", logged, "INS_POS1_")


def _take(log: FlightLog, name: str, logged: Logged, *prefixes: str) -> None:
    for prefix in prefixes:
        log.lever_arm(name, [logged.get(prefix + axis, 0.0) for axis in "XYZ"])
