"""What autopilots' logs have in common. All use forward, right, down axes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from polar_nav.core.imu.sampling import LARGEST_FORCE_M_S2, LARGEST_RATE_RAD_S
from polar_nav.errors import InputError, SettingsError
from polar_nav.io.damage import Damage, Data
from polar_nav.io.streams.geodesy import ecef_of, geodetic_of
from polar_nav.io.streams.stream import (
    GNSS,
    IMU,
    REFERENCE,
    SI_UNITS,
    Array,
    Contents,
    Stream,
    Warn,
    heading_stream,
    stream_of,
)
from polar_nav.io.unpacking import whole
from polar_nav.navigation.settings.values import PARAMETERS, Settings

Fields = Mapping[str, NDArray[Any]]  # one kind of message, by field

SOLUTION_NAME = "the autopilot's own solution"

# The standard atmosphere: p = p₀ (1 − h / 44,330.8 m) ^ 5.25588.
SEA_LEVEL_PA, ZERO_PRESSURE_M, PRESSURE_EXPONENT = 101_325.0, 44_330.8, 5.25588

_FIX_3D = 3  # both count fix types as MAVLink does
_HIGHEST_GEOID_M = 150.0  # the geoid lies within 107 m of the ellipsoid
_LEAST_AIRSPEED_M_S = 8.0  # below it a pitot tube gives mostly noise and its own offset
_LONGEST_STEP_S = 1.5  # of the autopilot's positions, to interpolate over
_SHORTEST_PAUSE_S = 1.5
_LONGEST_SKIP_S = 0.1  # a busy logger drops a few samples on any flight
_PARKED_RAD_S, _PARKED_M_S, _PARKED_SAMPLES = 0.05, 1.0, 10
_T_PER_GAUSS = 1e-4
_YEAR_S = 365.25 * 86_400.0


@contextmanager
def loaded(path: Path, kind: str, max_bytes: int, warn: Warn) -> Iterator[tuple[Data, Damage]]:
    """Give a binary log's bytes, and then say what was left out of them."""
    damage = Damage(path)
    yield whole(path, kind, max_bytes, damage), damage
    damage.report(warn)


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Keep a log library's chatter off the terminal, and turn its failures into one message."""
    try:
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()), np.errstate(all="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except KeyError as error:
        raise InputError(f"Cannot read the {kind} {path}: it lacks the field {error}.") from error
    except Exception as error:  # the libraries raise any kind at damage, Exception itself too
        raise InputError(f"Cannot read the {kind} {path}: {str(error).rstrip('.')}.") from error


def rows_where(fields: Fields, which: NDArray[Any]) -> Fields:
    return {name: values[which] for name, values in fields.items()}


def first_of(fields: Fields, *names: str, default: float = math.nan) -> NDArray[Any]:
    """Return the first field that is there, of the names that it has had."""
    for name in names:
        if name in fields:
            return fields[name]
    return np.full(len(next(iter(fields.values()))), default)


class FlightLog:
    """Takes a log's readings, and gives them our axes and units. Stamps are in seconds."""

    def __init__(self, path: Path, kind: str, settings: Settings, warn: Warn) -> None:
        self._name, self._kind, self._warn = path.name, kind, warn
        self._path, self._settings = path, settings
        self._altitude_offset_m = settings["gnss.altitude_offset"]
        self._geoid_m: float | None = None
        self._first_s = 0.0
        self._pauses_s = np.empty((0, 2))  # their starts and ends, from the first sample
        self._is_parked = np.empty(0, bool)  # as each pause began
        self.contents = Contents()

    def imu(self, name: str, t: Array, rates: Sequence[Array], force: Sequence[Array]) -> None:
        """A log's units are fixed and it has no checksums, so a value past all range is damage."""
        rate_rad_s = np.linalg.norm(rates, axis=0)
        is_sound = rate_rad_s < LARGEST_RATE_RAD_S
        is_sound &= np.linalg.norm(force, axis=0) < LARGEST_FORCE_M_S2
        if not is_sound.all():
            self._warn(
                "file_damaged",
                f"{self._name} has samples with values that no IMU gives, which are left out: "
                f"{(~is_sound).sum()} in all, the first stamped {t[~is_sound][0]:.3f} s.",
            )
        self._add(
            IMU, name, **rows_where({"t": t, **_flu("w", rates), **_flu("a", force)}, is_sound)
        )
        if len(t := t[is_sound]) > 3:
            # A damaged stamp is out of line with its neighbours, and makes no pause.
            steady = np.median(sliding_window_view(t, 3), axis=1)
            before = np.flatnonzero(np.diff(steady) > _SHORTEST_PAUSE_S)
            self._pauses_s = steady[np.column_stack([before, before + 1])] - t[0]
            self._first_s = t[0]
            last = np.maximum(before[:, None] - np.arange(_PARKED_SAMPLES), 0)
            self._is_parked = np.median(rate_rad_s[is_sound][last], axis=1) < _PARKED_RAD_S
            if (np.delete(np.diff(steady), before) <= _LONGEST_SKIP_S).all():
                self.contents.routine.add("imu_gap")

    def gnss(
        self,
        name: str,
        t: Array,
        fix_type: NDArray[Any],
        position: Sequence[Array],
        velocity_ned: Sequence[Array],
        accuracy: Sequence[Array],
        heading: Sequence[Array],
    ) -> None:
        """Take a receiver's messages, with NaN for what they do not give.

        `position` is latitude, longitude, and height above sea level and above the ellipsoid.
        `accuracy` is horizontal, vertical and of speed. `heading` is in degrees, with its sigma.
        """
        has_fix = fix_type >= _FIX_3D
        lat, lon, height_m, ellipsoidal_m = position
        # An ellipsoidal height that is not known is left at zero, or at the end of its range.
        is_known = has_fix & (np.abs(ellipsoidal_m - height_m) < _HIGHEST_GEOID_M)
        is_known &= ellipsoidal_m != 0.0
        if is_known.any():
            self._geoid_m = float(np.median((ellipsoidal_m - height_m)[is_known]))
            height_m = np.where(is_known, ellipsoidal_m, height_m + self._geoid_m)
        across, up, speed, heading_std = (
            np.where(sigma > 0.0, sigma, np.nan) for sigma in (*accuracy, heading[1])
        )
        vn, ve, vd, true_deg = (np.where(has_fix, v, np.nan) for v in (*velocity_ned, heading[0]))
        if len(t):
            last = np.maximum(np.searchsorted(t, self._first_s + self._pauses_s[:, 0]) - 1, 0)
            self._is_parked &= ~(np.hypot(vn[last], ve[last]) > _PARKED_M_S)
        self._add(
            GNSS,
            name,
            t=t,
            lat=np.where(has_fix, lat, 0.0),  # 0°, 0° is how a row says that there was no fix
            lon=np.where(has_fix, lon, 0.0),
            alt=height_m,
            std_e=across,
            std_n=across,
            std_u=up,
            ve=ve,
            vn=vn,
            vu=-vd,
            std_ve=speed,
            std_vn=speed,
            std_vu=speed,
            dual_heading=true_deg % 360.0,
            std_dual_heading=heading_std,
        )

    def heading(self, name: str, t: Array, true_deg: Array, std_deg: Array) -> None:
        """Take dual-antenna headings that are logged apart from the fixes."""
        self._add(GNSS, name, t=t, true=true_deg % 360.0, std=std_deg)
        self.contents.streams.append(heading_stream(self.contents.streams.pop()))

    def barometer(self, name: str, t: Array, pressure_pa: Array) -> None:
        self._add("pressure", name, t=t, pressure=pressure_pa)

    def magnetometer(self, name: str, t: Array, field_gauss: Sequence[Array]) -> None:
        field_t = [values.astype(float) * _T_PER_GAUSS for values in field_gauss]
        self._add("mag", name, t=t, **_flu("m", field_t))

    def airspeed(self, name: str, t: Array, true_m_s: Array) -> None:
        is_flying = true_m_s >= _LEAST_AIRSPEED_M_S
        if is_flying.any():
            self._add("body_velocity", name, t=t[is_flying], vx=true_m_s[is_flying])
            self.setting("body_velocity.reference", "fluid")

    @contextmanager
    def second(self, type_name: str) -> Iterator["FlightLog"]:
        """Give a log for the second sensor of a type, once the first's messages are taken."""
        other = FlightLog(self._path, self._kind, self._settings, self._warn)
        yield other
        streams, given = other.contents.streams, self._settings.given
        name = _name_of_second(type_name, self._settings)
        if not (name and any(map(_has_readings, streams))):
            return
        own = dict(other.contents.parameters)
        # Its heights are to be above what the first's are, and its date is the same.
        offset_m = self._altitude_offset_m
        if (self._geoid_m is None) != (other._geoid_m is None):
            offset_m += (self._geoid_m or 0.0) - (other._geoid_m or 0.0)
        own["gnss.altitude_offset"] = round(offset_m, 3)
        own["mag.year"] = given.get("mag.year", self.contents.parameters.get("mag.year"))
        parameters = self.contents.parameters
        if self._settings["sensors"] is None:
            parameters["sensors"] = (*parameters.get("sensors", ()), name)
            parameters[f"{name}.type"] = type_name
        for key, value in own.items():
            if value and key.startswith(f"{type_name}."):
                parameters[name + key.removeprefix(type_name)] = value
        self.contents.streams += [stream._replace(role=name) for stream in streams]

    def solution(self, attitude: Sequence[Array], position: Sequence[Array] | None) -> None:
        """Take the autopilot's own estimate, after the receiver's messages.

        `attitude` is stamps, then roll, pitch and heading in degrees. `position` is stamps, then
        latitude, longitude and height above sea level.
        """
        columns = dict(zip(("t", "roll", "pitch", "heading"), attitude, strict=True))
        if position is not None:
            t, lat, lon, height_m = (v[position[1] != 0.0].astype(float) for v in position)
            if len(t) > 1:
                height_m += (self._geoid_m or 0.0) + self._altitude_offset_m
                place = _interpolated(attitude[0], t, ecef_of(lat, lon, height_m))
                columns |= zip(("lat", "lon", "alt"), geodetic_of(place), strict=True)
        if len(columns["t"]):
            self.contents.streams.append(stream_of(REFERENCE, SOLUTION_NAME, self._kind, columns))

    def setting(self, name: str, value: Any) -> None:
        """Take a parameter's value from the log, if it is in range and not the default."""
        with suppress(SettingsError):
            if (value := PARAMETERS[name].checked(value)) != PARAMETERS[name].default:
                self.contents.parameters[name] = value

    def lever_arm(self, name: str, frd_m: Sequence[float]) -> None:
        x, y, z = (round(float(value), 4) for value in frd_m)
        self.setting(name, (x, 0.0 - y, 0.0 - z))

    def clock(self, t: Array, utc_s: Array) -> None:
        """Take the Unix times of some stamps."""
        if len(t):
            self.contents.utc_at_zero_s = float(np.median(utc_s - t))
            self.setting("mag.year", round(1970.0 + float(np.median(utc_s)) / _YEAR_S, 1))

    def finished(self) -> Contents:
        used = [s.name.partition(":")[2] for s in self.contents.streams if s.role != REFERENCE]
        if not used:
            raise InputError(f"{self._name} is a {self._kind} with no sensor readings in it.")
        note = (
            f"{self._name} is a {self._kind}, of which {', '.join(used)} are read. Its forward, "
            "right, down axes are turned into ours, its units into SI, and stamps are on the "
            "autopilot's clock. "
        )
        if self._geoid_m is not None:
            note += "Heights are above the ellipsoid."
        else:
            note += "Heights are above sea level, unless gnss.altitude_offset is set."
        if given := self.contents.parameters:
            values = ", ".join(f"{name}: {_text(value)}" for name, value in given.items())
            note += f" Unless you set them, the log gives {values}."
        self.contents.notes.append(note)
        if count := len(self._pauses_s):
            start_s, end_s = self._pauses_s[0]
            self.contents.notes.append(
                f"{self._name} has no samples from {start_s:.1f} s to {end_s:.1f} s"
                + (f", nor in {count - 1} later pause{'s' * (count > 2)}" if count > 1 else "")
                + ". A log may pause while the vehicle is disarmed or its link is down, which is "
                "no fault of the IMU."
            )
            self.contents.parked_pauses_s = [(a, b) for a, b in self._pauses_s[self._is_parked]]
        if any(stream.role == IMU for stream in self.contents.streams):
            self.contents.parameters |= SI_UNITS
        return self.contents

    def _add(self, role: str, name: str, **columns: NDArray[Any]) -> None:
        if len(columns["t"]):
            stream = stream_of(role, f"{self._name}:{name}", self._kind, columns)
            self.contents.streams.append(stream)


def _name_of_second(type_name: str, settings: Settings) -> str:
    """A user who lists the `sensors` gets only those."""
    usual = f"{type_name}2"
    if settings["sensors"] is None:
        return usual
    listed = [name for name in settings["sensors"] if settings[f"{name}.type"] == type_name]
    return usual if usual in listed else next(iter(listed), "")


def _has_readings(stream: Stream) -> bool:
    """A port with nothing on it is logged as zeros."""
    return any(np.nan_to_num(rows[:, 1]).any() for rows, _ in stream.chunks())


def _flu(letter: str, frd: Sequence[Array]) -> dict[str, Array]:
    return {f"{letter}x": frd[0], f"{letter}y": -frd[1], f"{letter}z": -frd[2]}


def _text(value: Any) -> str:
    return str(list(value) if isinstance(value, tuple) else value)


def _interpolated(at: Array, t: Array, values: Array) -> Array:
    """Return the rows of `values` at other times, or NaN beyond their ends and in their gaps."""
    after = np.clip(np.searchsorted(t, at), 1, len(t) - 1)
    result = np.column_stack([np.interp(at, t, v, np.nan, np.nan) for v in values.T])
    result[t[after] - t[after - 1] > _LONGEST_STEP_S] = np.nan
    return result
