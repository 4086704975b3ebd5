"""PX4's ULog, through pyulog. The fields are those of PX4's uORB messages, old and new."""

import io
from pathlib import Path

import numpy as np
from pyulog import ULog

from polar_nav.io.logs import autopilot
from polar_nav.io.logs.autopilot import Fields, FlightLog, first_of, rows_where
from polar_nav.io.streams.geodesy import angles_of_frd_to_ned
from polar_nav.io.streams.stream import Array, Contents, Warn
from polar_nav.navigation.settings.values import Settings

KIND = "PX4 ULog"
MAX_BYTES = 2 << 30

_RECEIVERS = ("vehicle_gps_position", "sensor_gps")  # the second is often logged at 1 Hz only
_TOPICS = (
    *("sensor_combined", *_RECEIVERS, "vehicle_air_data", "vehicle_magnetometer"),
    *("airspeed_validated", "airspeed", "vehicle_attitude", "vehicle_global_position"),
)
_NO_SAMPLE = 0x7FFFFFFF  # as a relative stamp
_US_PER_S = 1e6


class _WatchedFile(io.BufferedReader):
    """pyulog stops at a cut without a word, so this notes whether the end came inside a message."""

    is_cut_short = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if size and len(data) < size:
            self.is_cut_short |= bool(data) or size != 3  # a message starts with three bytes
        return data


def read_ulog(path: Path, settings: Settings, warn: Warn) -> Contents:
    with autopilot.parsing(path, KIND, MAX_BYTES), _WatchedFile(io.FileIO(path)) as file:
        ulog = ULog(file, _TOPICS)
        if ulog.file_corruption:
            warn("file_damaged", f"{path} is damaged in places, which are left out.")
        elif file.is_cut_short:
            warn("file_cut_short", f"{path} is cut short. It was read up to there.")
        # Of a topic's instances, the lowest comes last and stays.
        topics = {d.name: d.data for d in sorted(ulog.data_list, key=lambda d: -d.multi_id)}
        log = FlightLog(path, KIND, settings["gnss.altitude_offset"])
        if "sensor_combined" in topics:
            _imu(log, topics["sensor_combined"])
        if receiver := next((name for name in _RECEIVERS if name in topics), None):
            _gnss(log, receiver, topics[receiver])
            logged = ulog.initial_parameters
            log.setting("gnss.delay", round(logged.get("EKF2_GPS_DELAY", 0.0) / 1e3, 4))
            log.lever_arm("gnss.xyz", logged, "EKF2_GPS_POS")
            log.lever_arm("imu.xyz", logged, "EKF2_IMU_POS")
        _barometer(log, topics)
        _magnetometer(log, topics)
        _airspeed(log, topics)
        _solution(log, topics)
        return log.finished()


def _stamps_s(fields: Fields) -> Array:
    """Return when each sample was taken, or failing that when it was published."""
    sampled = first_of(fields, "timestamp_sample", default=0.0)
    return np.where(sampled > 0, sampled, fields["timestamp"]) / _US_PER_S


def _vector(fields: Fields, name: str, size: int = 3) -> list[Array]:
    return [fields[f"{name}[{k}]"] for k in range(size)]


def _imu(log: FlightLog, fields: Fields) -> None:
    t = _stamps_s(fields)
    force = _vector(fields, "accelerometer_m_s2")
    log.imu("sensor_combined", t, _vector(fields, "gyro_rad"), force)
    # A sample is a mean over its interval, which reaches back to the last one only at full rate.
    interval = first_of(fields, "gyro_integral_dt")
    interval_s = np.median(interval) / (_US_PER_S if interval.dtype.kind in "iu" else 1.0)
    if len(t) > 1 and np.median(np.diff(t)) < 1.5 * interval_s:
        log.setting("imu.sampling", "mean")


def _gnss(log: FlightLog, name: str, fields: Fields) -> None:
    t = _stamps_s(fields)
    if "latitude_deg" in fields:
        names = ("latitude_deg", "longitude_deg", "altitude_msl_m", "altitude_ellipsoid_m")
        position = [fields[name] for name in names]
    else:
        position = [fields["lat"] / 1e7, fields["lon"] / 1e7, fields["alt"] / 1e3]
        position.append(first_of(fields, "alt_ellipsoid") / 1e3)
    is_valid = first_of(fields, "vel_ned_valid", default=1.0) != 0
    velocity = [np.where(is_valid, fields[f"vel_{axis}_m_s"], np.nan) for axis in "ned"]
    # For all its name, s_variance_m_s is a sigma.
    accuracy = [first_of(fields, name) for name in ("eph", "epv", "s_variance_m_s")]
    heading_rad = first_of(fields, "heading")
    heading_rad = np.where(heading_rad == 0.0, np.nan, heading_rad)  # as some drivers leave it
    heading = np.degrees([heading_rad, first_of(fields, "heading_accuracy")])
    log.gnss(name, t, fields["fix_type"], position, velocity, accuracy, list(heading))
    utc_s = first_of(fields, "time_utc_usec") / _US_PER_S
    log.clock(t[utc_s > 0.0], utc_s[utc_s > 0.0])


def _held_samples(topics: dict[str, Fields], sensor: str) -> Fields | None:
    """Return a slow sensor's new samples, which older logs repeat in each sensor_combined."""
    fields = topics.get("sensor_combined", {})
    if (relative := fields.get(f"{sensor}_timestamp_relative")) is None:
        return None
    stamps = fields["timestamp"].astype(np.int64) + relative
    is_new = (relative != _NO_SAMPLE) & (np.diff(stamps, prepend=-1) != 0)
    return rows_where({**fields, "timestamp": stamps}, is_new)


def _barometer(log: FlightLog, topics: dict[str, Fields]) -> None:
    if fields := topics.get("vehicle_air_data"):
        log.barometer("vehicle_air_data", _stamps_s(fields), fields["baro_pressure_pa"])
    elif fields := _held_samples(topics, "baro"):
        share = 1.0 - fields["baro_alt_meter"].astype(float) / autopilot.ZERO_PRESSURE_M
        pressure_pa = autopilot.SEA_LEVEL_PA * share**autopilot.PRESSURE_EXPONENT
        log.barometer("baro_alt_meter", _stamps_s(fields), pressure_pa)


def _magnetometer(log: FlightLog, topics: dict[str, Fields]) -> None:
    name = "vehicle_magnetometer" if "vehicle_magnetometer" in topics else "magnetometer_ga"
    if fields := topics.get(name) or _held_samples(topics, "magnetometer"):
        log.magnetometer(name, _stamps_s(fields), _vector(fields, "magnetometer_ga"))


def _airspeed(log: FlightLog, topics: dict[str, Fields]) -> None:
    name = "airspeed_validated" if "airspeed_validated" in topics else "airspeed"
    if fields := topics.get(name):
        # Sources 1 to 3 are sensors. The others are worked out from the autopilot's own solution.
        source = first_of(fields, "airspeed_source", "selected_airspeed_index", default=1.0)
        fields = rows_where(fields, (source >= 1) & (source <= 3))
        log.airspeed(name, _stamps_s(fields), fields["true_airspeed_m_s"])


def _solution(log: FlightLog, topics: dict[str, Fields]) -> None:
    if attitude := topics.get("vehicle_attitude"):
        position = None
        if fields := topics.get("vehicle_global_position"):
            fields = rows_where(fields, first_of(fields, "lat_lon_valid", default=1.0) != 0)
            position = [_stamps_s(fields), fields["lat"], fields["lon"], fields["alt"]]
        angles = angles_of_frd_to_ned(np.column_stack(_vector(attitude, "q", 4)).astype(float))
        log.solution([_stamps_s(attitude), *angles], position)
