"""ArduPilot's DataFlash log, binary or as text.

The messages are those of ArduPilot's LogStructure.h files, old and new.
"""

import math
from pathlib import Path

import numpy as np

from polar_nav.io.logs import autopilot, autopilot_parameters
from polar_nav.io.logs.autopilot import Fields, FlightLog, first_of, rows_where
from polar_nav.io.logs.framing.dataflash import binary_messages, text_messages
from polar_nav.io.streams.gps_time import WEEK_S, utc_of_gps
from polar_nav.io.streams.stream import Array, Contents, Warn
from polar_nav.navigation.settings.values import Settings

KIND = "DataFlash log"
MAX_BYTES = 1 << 30

_MESSAGES = ("IMU", "GPS", "GPA", "UBX3", "BARO", "MAG", "ARSP", "ATT", "POS", "PARM")
_SECONDS = ("GPS2", "GPA2", "MAG2")  # of logs that have no column for the instance
_BLENDED = 2  # as a receiver's instance
_SAME_FIX_S = 0.02  # a fix and its accuracy are logged one after the other


def read_dataflash(path: Path, settings: Settings, warn: Warn, is_text: bool = False) -> Contents:
    with autopilot.parsing(path, KIND):
        if is_text:
            messages = text_messages(path, _MESSAGES + _SECONDS, warn)
        else:
            with autopilot.loaded(path, KIND, MAX_BYTES, warn) as (data, damage):
                messages = binary_messages(data, _MESSAGES + _SECONDS, damage)
        logged = {}
        if fields := messages.pop("PARM", None):
            names = (name.partition(b"\0")[0].decode(errors="replace") for name in fields["Name"])
            logged = dict(zip(names, fields["Value"].tolist(), strict=True))
        receiver = _receiver_in_use(messages.get("GPS"))
        seconds = {name: _second(messages, name, receiver) for name in ("GPS", "GPA")}
        seconds["MAG"] = _second(messages, "MAG", _first_instance(messages.get("MAG")))
        messages = {
            name: _instance(fields, receiver if name in ("GPS", "GPA", "UBX3") else None)
            for name, fields in messages.items()
        }
        log = FlightLog(path, KIND, settings, warn)
        if fields := messages.get("IMU"):
            log.imu("IMU", _stamps_s(fields), _vector(fields, "Gyr"), _vector(fields, "Acc"))
        if fields := messages.get("GPS"):
            _gnss(log, fields, messages.get("GPA") or messages.get("UBX3"))
            autopilot_parameters.take_ardupilots(log, logged, receiver + 1)
            if receiver != _BLENDED and (fields := seconds["GPS"]):
                with log.second("gnss") as other:
                    _gnss(other, fields, seconds["GPA"], "second GPS")
                    autopilot_parameters.take_ardupilots(other, logged, 2 - receiver)
        _air_data(log, _healthy(messages.get("BARO")), _healthy(messages.get("ARSP")))
        if fields := _healthy(messages.get("MAG")):
            _magnetometer(log, fields, "MAG")
        if fields := _healthy(seconds["MAG"]):
            with log.second("mag") as other:
                _magnetometer(other, fields, "second MAG")
        if fields := messages.get("ATT"):
            attitude = [_stamps_s(fields), fields["Roll"], fields["Pitch"], fields["Yaw"]]
            if fields := messages.get("POS"):
                position = [_stamps_s(fields), fields["Lat"], fields["Lng"], fields["Alt"]]
            log.solution(attitude, position if fields else None)
        return log.finished()


def _stamps_s(fields: Fields) -> Array:
    if "TimeUS" in fields:
        return fields["TimeUS"] / 1e6
    # In the old GPS message, TimeMS is the time of week.
    return fields["T" if "Week" in fields else "TimeMS"] / 1e3


def _vector(fields: Fields, name: str) -> list[Array]:
    return [fields[name + axis] for axis in "XYZ"]


def _receiver_in_use(fields: Fields | None) -> int:
    """Return the instance of the receiver that the autopilot used most."""
    if not fields:
        return 0
    instances = first_of(fields, "I", default=0.0).astype(int)
    return int(np.bincount(instances, 1e-6 + first_of(fields, "U", default=1.0)).argmax())


def _instance(fields: Fields, number: int | None) -> Fields:
    """Return one sensor's messages: the first's, unless told. Old logs name the others apart."""
    instances = first_of(fields, "I", "Instance", default=0.0)
    which = instances == (instances.min() if number is None else number)
    return rows_where(fields, which) if which.any() else {}


def _first_instance(fields: Fields | None) -> int:
    return int(first_of(fields, "I", "Instance", default=0.0).min()) if fields else 0


def _second(messages: dict[str, Fields], name: str, first: int) -> Fields | None:
    fields = messages.get(name)
    return messages.get(f"{name}2") or (
        fields and _instance(fields, 0 if first == 1 else first + 1)
    )


def _magnetometer(log: FlightLog, fields: Fields, name: str) -> None:
    field_gauss = [milligauss / 1e3 for milligauss in _vector(fields, "Mag")]
    log.magnetometer(name, _stamps_s(fields), field_gauss)


def _healthy(fields: Fields | None) -> Fields | None:
    return fields and rows_where(fields, first_of(fields, "Health", "H", default=1.0) != 0)


def _gnss(log: FlightLog, fields: Fields, accuracies: Fields | None, name: str = "GPS") -> None:
    t = _stamps_s(fields)
    stated = _at_each_fix(t, accuracies) if accuracies else {"t": t}
    # Und is the height above sea level less that above the ellipsoid, and 0 where not known.
    undulation_m = first_of(stated, "Und")
    ellipsoidal_m = np.where(undulation_m != 0.0, fields["Alt"] - undulation_m, np.nan)
    position = [fields["Lat"], fields["Lng"], fields["Alt"], stated.get("AEl", ellipsoidal_m)]
    course_rad, speed = np.radians(fields["GCrs"].astype(float)), fields["Spd"]
    down = np.where(first_of(stated, "VV") == 0.0, np.nan, first_of(fields, "VZ"))
    velocity = [speed * np.cos(course_rad), speed * np.sin(course_rad), down]
    if not np.nan_to_num(down).any():  # a receiver that gives no climb rate
        down[:] = np.nan
    accuracy = [first_of(stated, f"{axis}Acc", f"{axis.lower()}Acc") for axis in "HVS"]
    yaw_deg = first_of(fields, "Yaw")
    heading = [np.where(yaw_deg == 0.0, np.nan, yaw_deg), first_of(stated, "YAcc")]
    log.gnss(name, t, fields["Status"], position, velocity, accuracy, heading)
    week = first_of(fields, "GWk", "Week")
    gps_s = week * WEEK_S + first_of(fields, "GMS", "TimeMS") / 1e3
    log.clock(t[week > 0], utc_of_gps(gps_s[week > 0]))


def _at_each_fix(t: Array, accuracies: Fields) -> Fields:
    """Return the message that was logged with each fix, or NaN where there is none."""
    logged = _stamps_s(accuracies)
    which = np.minimum(np.searchsorted(logged, t - _SAME_FIX_S), len(logged) - 1)
    is_there = np.abs(logged[which] - t) <= _SAME_FIX_S
    return {name: np.where(is_there, v[which], math.nan) for name, v in accuracies.items()}


def _air_data(log: FlightLog, barometer: Fields | None, pitot: Fields | None) -> None:
    if not barometer or not len(t := _stamps_s(barometer)):
        return
    log.barometer("BARO", t, barometer["Press"])
    if pitot:
        # The log has equivalent airspeed. The density is the standard atmosphere's.
        share = np.interp(_stamps_s(pitot), t, barometer["Press"]) / autopilot.SEA_LEVEL_PA
        density_share = share ** (1.0 - 1.0 / autopilot.PRESSURE_EXPONENT)
        log.airspeed("ARSP", _stamps_s(pitot), pitot["Airspeed"] / np.sqrt(density_share))
