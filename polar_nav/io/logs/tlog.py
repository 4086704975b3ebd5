"""A MAVLink telemetry log, as ground stations save it. The messages are those of common.xml."""

from pathlib import Path

import numpy as np

from polar_nav.core.imu.sampling import LONGEST_STEP_S
from polar_nav.io.logs import autopilot, autopilot_parameters
from polar_nav.io.logs.autopilot import Fields, FlightLog, first_of, rows_where
from polar_nav.io.logs.framing import tlog
from polar_nav.io.streams.gps_time import GPS_EPOCH_S
from polar_nav.io.streams.stream import Array, Contents, Warn
from polar_nav.navigation.parameters.units import STANDARD_GRAVITY_M_S2
from polar_nav.navigation.settings.values import Settings

KIND = "MAVLink telemetry log"
MAX_BYTES = 1 << 30

_IMUS = ("HIGHRES_IMU", "SCALED_IMU", "RAW_IMU")
_MESSAGES = (
    *(*_IMUS, "GPS_RAW_INT", "SCALED_PRESSURE", "ATTITUDE", "GLOBAL_POSITION_INT"),
    *("HEARTBEAT", "SYSTEM_TIME", "PARAM_VALUE", "GPS2_RAW", "SCALED_IMU2"),
)
_ARDUPILOT, _PX4 = 3, 12  # of MAV_AUTOPILOT
_REAL32 = 9  # of MAV_PARAM_TYPE
_FIELD_UPDATED, _PRESSURE_UPDATED = 0b111 << 6, 1 << 9
_UNKNOWN = 0xFFFF
_MOST_HPA = 2000.0
_SLOW_HZ = 20.0

Messages = dict[str, Fields]


def read_tlog(path: Path, settings: Settings, warn: Warn) -> Contents:
    with autopilot.parsing(path, KIND):
        with autopilot.loaded(path, KIND, MAX_BYTES, warn) as (data, damage):
            senders = tlog.messages(data, _MESSAGES, damage)
        # The link also carries the ground station, and perhaps other vehicles.
        vehicles = [sender for sender in senders if senders[sender].keys() & {*_IMUS, "ATTITUDE"}]
        chosen = max(vehicles, key=lambda one: _count(senders[one], *_IMUS), default=None)
        messages = senders[chosen] if chosen else {}
        log = FlightLog(path, KIND, settings, warn)
        maker = first_of(messages.get("HEARTBEAT", {"": np.zeros(1)}), "autopilot")[0]
        if maker != _ARDUPILOT:  # from any other, RAW_IMU is in the sensor's own counts
            messages.pop("RAW_IMU", None)
        for name in messages.keys() & {*_IMUS}:
            instances = messages[name].get("id", np.zeros(_count(messages, name)))
            messages[name] = rows_where(messages[name], instances == instances.min())
        if imus := [name for name in _IMUS if name in messages]:
            name = max(imus, key=lambda name: _count(messages, name))
            _imu(log, name, messages[name], maker == _PX4, warn)
        if "GPS_RAW_INT" in messages and (clocked := [*imus, "ATTITUDE"][0]) in messages:
            _gnss(log, "GPS_RAW_INT", messages, messages[clocked])
            _installation(log, messages.get("PARAM_VALUE"), maker == _PX4, 0)
            if "GPS2_RAW" in messages:
                with log.second("gnss") as other:
                    _gnss(other, "GPS2_RAW", messages, messages[clocked])
                    _installation(other, messages.get("PARAM_VALUE"), maker == _PX4, 1)
        _air_data(log, messages)
        # PX4 sends each compass there raw, and in its own axes.
        if maker == _ARDUPILOT and (fields := messages.get("SCALED_IMU2")):
            with log.second("mag") as other:
                _magnetometer(other, "SCALED_IMU2", _new(fields), 1e-3)
        _solution(log, messages)
        if len({system for system, _ in vehicles}) > 1 and chosen:
            log.contents.notes.append(f"Of the vehicles in {path.name}, {chosen[0]} is read.")
        return log.finished()


def _count(messages: Messages, *names: str) -> int:
    return sum(len(messages[name]["received_s"]) for name in names if name in messages)


def _stamps_s(fields: Fields) -> Array:
    return fields["time_usec"] / 1e6 if "time_usec" in fields else fields["time_boot_ms"] / 1e3


def _vector(fields: Fields, name: str, factor: float = 1.0) -> list[Array]:
    return [fields[axis + name] * factor for axis in "xyz"]


def _new(fields: Fields) -> Fields:
    """A stream repeats a reading until there is another, and a second link repeats them all."""
    return rows_where(fields, np.diff(_stamps_s(fields), prepend=-1.0) != 0.0)


def _imu(log: FlightLog, name: str, fields: Fields, is_px4: bool, warn: Warn) -> None:
    fields, is_si = _new(fields), name == "HIGHRES_IMU"
    t = _stamps_s(fields)
    step_s = np.median(np.diff(t)) if len(t) > 1 else 0.0
    if step_s > 1.0 / _SLOW_HZ:
        effect = "is too slow to use" if step_s > LONGEST_STEP_S else "misses much of the motion"
        warn(
            "imu_slow",
            f"The link sent {name} at only {1.0 / step_s:.2g} Hz, which {effect}. Use the log on "
            "the autopilot's card, or ask for 50 Hz or more.",
        )
    if step_s <= LONGEST_STEP_S:
        force = _vector(fields, "acc", 1.0 if is_si else 1e-3 * STANDARD_GRAVITY_M_S2)
        log.imu(name, t, _vector(fields, "gyro", 1.0 if is_si else 1e-3), force)
        if is_si and is_px4:
            log.contents.notes.append("PX4 has taken its own bias estimates off HIGHRES_IMU.")


def _gnss(log: FlightLog, name: str, messages: Messages, clocked: Fields) -> None:
    fields = _new(messages[name])
    t = _stamps_s(fields)
    if (is_utc := t > GPS_EPOCH_S).any():  # as PX4 sends it, once the receiver knows the time
        utc_s = t[is_utc]
        t[is_utc] = _since_boot_s(utc_s, fields["received_s"][is_utc], clocked)
        log.clock(t[is_utc], utc_s)
    elif times := messages.get("SYSTEM_TIME"):
        times = rows_where(times, times["time_unix_usec"] > 1e6 * GPS_EPOCH_S)
        log.clock(_stamps_s(times), times["time_unix_usec"] / 1e6)
    position = [fields["lat"] / 1e7, fields["lon"] / 1e7, fields["alt"] / 1e3]
    position.append(fields["alt_ellipsoid"] / 1e3)
    speed, course, yaw = (
        np.where(fields[name] == _UNKNOWN, np.nan, fields[name] / 100.0)
        for name in ("vel", "cog", "yaw")
    )
    velocity = [speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course)), t * np.nan]
    accuracy = [fields[name] / 1e3 for name in ("h_acc", "v_acc", "vel_acc")]
    heading = [np.where(yaw == 0.0, np.nan, yaw), fields["hdg_acc"] / 1e5]  # north is 360
    log.gnss(name, t, fields["fix_type"], position, velocity, accuracy, heading)


def _since_boot_s(utc_s: Array, received_s: Array, clocked: Fields) -> Array:
    """Tie UTC to the autopilot's clock by when the messages came, once for each boot."""
    boot_s = _stamps_s(clocked)
    before = (np.searchsorted(clocked["received_s"], received_s, "right") - 1).clip(0)
    ahead_s = utc_s - (boot_s[before] + received_s - clocked["received_s"][before])
    boots = np.cumsum(np.diff(boot_s, prepend=0.0) < -1.0)[before]
    for boot in np.unique(boots):
        ahead_s[boots == boot] = np.median(ahead_s[boots == boot])
    return utc_s - ahead_s


def _installation(log: FlightLog, fields: Fields | None, is_px4: bool, slot: int) -> None:
    if not fields:
        return
    values = fields["param_value"].astype(np.float32)
    if is_px4:  # which sends an integer's bytes in the place of a float's
        values = np.where(fields["param_type"] == _REAL32, values, values.view(np.int32))
    logged = dict(zip(fields["param_id"].tolist(), values.tolist(), strict=True))
    if is_px4:
        log.setting("gnss.delay", autopilot_parameters.px4_delay_s(logged, slot))
        autopilot_parameters.take_px4_lever_arms(log, logged, slot)
    else:
        autopilot_parameters.take_ardupilots(log, logged, slot + 1)


def _air_data(log: FlightLog, messages: Messages) -> None:
    def updated(bits: int) -> Fields | None:
        fields = messages.get("HIGHRES_IMU")
        return fields and _new(rows_where(fields, fields["fields_updated"].astype(int) & bits != 0))

    if fields := messages.get("SCALED_PRESSURE"):
        fields = _new(fields)
        log.barometer("SCALED_PRESSURE", _stamps_s(fields), 100.0 * fields["press_abs"])
    elif fields := updated(_PRESSURE_UPDATED):
        pressure = fields["abs_pressure"]  # in hPa by the standard, but PX4 sends Pa
        pressure_pa = np.where(pressure < _MOST_HPA, 100.0 * pressure, pressure)
        log.barometer("abs_pressure", _stamps_s(fields), pressure_pa)
    # Some versions of ArduPilot scale the field in HIGHRES_IMU wrongly.
    scaled = messages.get("SCALED_IMU") or messages.get("RAW_IMU")
    if fields := _new(scaled) if scaled else updated(_FIELD_UPDATED):
        _magnetometer(log, "xmag", fields, 1e-3 if scaled else 1.0)


def _magnetometer(log: FlightLog, name: str, fields: Fields, gauss_per_unit: float) -> None:
    fields = rows_where(fields, np.any(_vector(fields, "mag"), axis=0))
    log.magnetometer(name, _stamps_s(fields), _vector(fields, "mag", gauss_per_unit))


def _solution(log: FlightLog, messages: Messages) -> None:
    if attitude := messages.get("ATTITUDE"):
        position = None
        if fields := messages.get("GLOBAL_POSITION_INT"):
            position = [_stamps_s(fields), fields["lat"] / 1e7, fields["lon"] / 1e7]
            position.append(fields["alt"] / 1e3)
        angles = [np.degrees(attitude[name]) for name in ("roll", "pitch", "yaw")]
        log.solution([_stamps_s(attitude), *angles], position)
