"""PX4's ULog, through pyulog. The fields are those of PX4's uORB messages, old and new."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyulog import ULog

from polar_nav.io.logs import autopilot, autopilot_parameters
from polar_nav.io.logs.autopilot import Fields, FlightLog, first_of, rows_where
from polar_nav.io.logs.autopilot_parameters import Logged
from polar_nav.io.logs.framing.ulog import sound_part
from polar_nav.io.streams.geodesy import angles_of_frd_to_ned
from polar_nav.io.streams.stream import Array, Contents, Warn
from polar_nav.navigation.settings.values import Settings

KIND = "PX4 ULog"
MAX_BYTES = 2 << 30

# The selected receiver comes first, since each one's own topic is often logged at 1 Hz only.
_RECEIVERS = ("vehicle_gnss", "vehicle_gps_position", "sensor_gnss", "sensor_gps")
_TOPICS = (
    *("sensor_combined", *_RECEIVERS, "vehicle_gnss_heading"),
    *("vehicle_air_data", "vehicle_magnetometer", "airspeed_validated", "airspeed"),
    *("vehicle_attitude", "vehicle_global_position"),
)
# sensor_gnss's fields by the names that they have in sensor_gps.
_GNSS_NAMES = {
    "latitude": "latitude_deg",
    "longitude": "longitude_deg",
    "altitude_msl": "altitude_msl_m",
    "altitude_ellipsoid": "altitude_ellipsoid_m",
    "speed_accuracy": "s_variance_m_s",
    **{f"vel_{axis}": f"vel_{axis[0]}_m_s" for axis in ("north", "east", "down")},
    **{f"antenna_offset[{k}]": f"antenna_offset_{axis}" for k, axis in enumerate("xyz")},
}
_LEAST_SELECTED = 0.1  # of one receiver's fixes are among the selected, unless those are blended
_NO_SAMPLE = 0x7FFFFFFF  # as a relative stamp
_US_PER_S = 1e6
_LEAST_DELAY_S = 0.005  # a sample's stamp that is nearer the message's is merely when it was read


def read_ulog(path: Path, settings: Settings, warn: Warn) -> Contents:
    with autopilot.parsing(path, KIND):
        with autopilot.loaded(path, KIND, MAX_BYTES, warn) as (data, damage):
            ulog = ULog(sound_part(data, _TOPICS, damage))
        if ulog.file_corruption and not damage:
            warn("file_damaged", f"{path} has damaged definitions. Their topics are left out.")
        instances: dict[str, list[Fields]] = {}
        for each in sorted(ulog.data_list, key=lambda d: d.multi_id):
            instances.setdefault(each.name, []).append(each.data)
        topics = {name: first for name, (first, *_) in instances.items()}
        log = FlightLog(path, KIND, settings, warn)
        if "sensor_combined" in topics:
            _imu(log, topics["sensor_combined"])
        if receiver := next((name for name in _RECEIVERS if name in topics), None):
            selected = _as_sensor_gps(topics[receiver])
            _gnss(log, receiver, selected, ulog.initial_parameters)
            _second_receiver(log, instances, selected, ulog.initial_parameters)
        if fields := topics.get("vehicle_gnss_heading"):
            angles_deg = np.degrees([fields["heading"], fields["heading_accuracy"]], dtype=float)
            log.heading("vehicle_gnss_heading", _stamps_s(fields), *angles_deg)
        _barometer(log, topics)
        _magnetometer(log, topics)
        # sensor_mag is of no use: it is neither calibrated nor turned into the vehicle's axes.
        for fields in instances.get("vehicle_magnetometer", [])[1:2]:
            with log.second("mag") as other:
                field_gauss = _vector(fields, "magnetometer_ga")
                other.magnetometer("second vehicle_magnetometer", _stamps_s(fields), field_gauss)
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


def _as_sensor_gps(fields: Fields) -> Fields:
    """vehicle_gnss holds a whole sensor_gnss, whose own stamps are those that count."""
    inner = {n.removeprefix("receiver."): v for n, v in fields.items() if n.startswith("receiver.")}
    return {_GNSS_NAMES.get(name, name): values for name, values in {**fields, **inner}.items()}


def _slot(fields: Fields, logged: Logged) -> int:
    """Return which of the two sets of parameters belongs to the receiver that was used most."""
    device = np.median(first_of(fields, "device_id", default=0.0))
    for slot in (0, 1):
        if device and logged.get(f"SENS_GPS{slot}_ID") == device:
            return slot
    return int(np.median(first_of(fields, "selected_instance", default=0.0)) == 1)


def _fix_stamps_s(log: FlightLog, fields: Fields, delay_s: float) -> Array:
    """A sample's own stamp, from PPS, the driver or the sensors module, is free of the delay."""
    published_s, sampled_s = fields["timestamp"] / _US_PER_S, _stamps_s(fields)
    if (is_corrected := published_s - sampled_s > _LEAST_DELAY_S).any():
        return np.where(is_corrected, sampled_s, published_s - delay_s)
    log.setting("gnss.delay", delay_s)
    return published_s


def _gnss(log: FlightLog, name: str, fields: Fields, logged: Logged) -> None:
    slot = _slot(fields, logged)
    t = _fix_stamps_s(log, fields, autopilot_parameters.px4_delay_s(logged, slot))
    autopilot_parameters.take_px4_lever_arms(log, logged, slot)
    offset_m = [np.median(first_of(fields, f"antenna_offset_{x}", default=0.0)) for x in "xyz"]
    log.lever_arm("gnss.xyz", offset_m)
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
    heading = np.degrees([heading_rad, first_of(fields, "heading_accuracy")], dtype=float)
    # A driver that has taken the baseline's angle off says which. For the others, EKF2 does it.
    is_of_baseline = np.isnan(first_of(fields, "heading_offset"))
    heading[0, is_of_baseline] -= logged.get("EKF2_GPS_YAW_OFF", 0.0)
    log.gnss(name, t, fields["fix_type"], position, velocity, accuracy, list(heading))
    utc_s = first_of(fields, "time_utc_usec") / _US_PER_S
    log.clock(t[utc_s > 0.0], utc_s[utc_s > 0.0])


def _second_receiver(
    log: FlightLog, instances: dict[str, list[Fields]], selected: Fields, logged: Logged
) -> None:
    """Take the fixes that the selected ones do not hold already, as a blend holds all."""
    name = next((name for name in _RECEIVERS if len(instances.get(name, ())) > 1), None)
    if name is None:
        return
    receivers = [_as_sensor_gps(fields) for fields in instances[name][:2]]
    is_used = [np.isin(_places(fields), _places(selected)) for fields in receivers]
    shares = [
        (used & (_places(f) != 0.0)).mean() for used, f in zip(is_used, receivers, strict=True)
    ]
    if max(shares) > _LEAST_SELECTED:
        slot = int(shares[1] <= shares[0])
        fields = rows_where(receivers[slot], ~is_used[slot])
        if len(t := fields["timestamp"]):
            with log.second("gnss") as other:
                fields = {**fields, "selected_instance": np.full(len(t), slot)}
                _gnss(other, f"second {name}", fields, logged)


def _places(fields: Fields) -> NDArray[np.complex128]:
    return first_of(fields, "latitude_deg", "lat") + 1j * first_of(fields, "longitude_deg", "lon")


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
