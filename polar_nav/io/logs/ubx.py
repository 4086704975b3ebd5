"""A u-blox receiver's UBX log, through pyubx2: its fixes, its baseline's heading and its IMU."""

import math
from array import array
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from polar_nav.io.logs import autopilot
from polar_nav.io.logs.framing import ubx
from polar_nav.io.logs.ubx_imu import Imu
from polar_nav.io.streams.gps_time import WEEK_S, gps_of_utc, utc_of_gps
from polar_nav.io.streams.stream import (
    GNSS,
    IMU,
    RECEIVER,
    SI_UNITS,
    Array,
    Contents,
    Stream,
    Warn,
    heading_stream,
    stream_of,
)
from polar_nav.navigation.settings.values import Settings

KIND = "UBX log"
MAX_BYTES = 2 << 30

_STATUS, _PVT, _RELPOSNED = b"\x01\x03", b"\x01\x07", b"\x01\x3c"  # by class and id
_ESF_MEAS, _ESF_RAW = b"\x10\x02", b"\x10\x03"
_FIX_3D, _WITH_DEAD_RECKONING = 3, 4
_FIXED_AMBIGUITIES = 2
_COLUMNS = (
    *("t", "lat", "lon", "alt", "std_e", "std_n", "std_u"),
    *("ve", "vn", "vu", "std_ve", "std_vn", "std_vu"),
)


class _Receiver:
    """Takes the navigation messages in their order. Stamps are Unix times."""

    def __init__(self) -> None:
        self.fixes, self.headings = array("d"), array("d")
        self.blended_count = 0
        self._gps_s = math.nan  # of the last fix, which gives the others' week

    def utc_s(self, message: Any) -> float:
        """The receiver's own UTC is seconds off until it has heard of the leap seconds."""
        week_s = message.iTOW / 1e3
        return float(utc_of_gps(week_s + np.round((self._gps_s - week_s) / WEEK_S) * WEEK_S))

    def add_fix(self, pvt: Any) -> float:
        """Return the epoch's time, or NaN if no fix vouches for it."""
        has_fix = pvt.gnssFixOk and pvt.fixType in (_FIX_3D, _WITH_DEAD_RECKONING)
        if not (pvt.validDate and pvt.validTime and (has_fix or self.fixes)):
            return math.nan
        day = datetime(pvt.year, pvt.month, pvt.day, pvt.hour, pvt.min, tzinfo=timezone.utc)
        shown_s = day.timestamp() + pvt.second + pvt.nano / 1e9
        self._gps_s = float(gps_of_utc(shown_s))
        t = shown_s + round(self.utc_s(pvt) - shown_s)
        if not has_fix:
            self.fixes.extend([t, 0.0, 0.0, *[math.nan] * (len(_COLUMNS) - 3)])
            return math.nan
        self.blended_count += pvt.fixType == _WITH_DEAD_RECKONING
        millimetres = pvt.height, pvt.hAcc, pvt.hAcc, pvt.vAcc, pvt.velE, pvt.velN, -pvt.velD
        self.fixes.extend(
            [t, pvt.lat, pvt.lon, *(v / 1e3 for v in (*millimetres, *[pvt.sAcc] * 3))]
        )
        return t

    def add_baseline(self, baseline: Any) -> None:
        """From a base that stands still, the direction is a bearing and no heading."""
        is_fixed = baseline.relPosValid and baseline.carrSoln == _FIXED_AMBIGUITIES
        if not (is_fixed and baseline.isMoving and self.fixes):
            return
        if baseline.version == 0:  # whose lengths are in cm, and accuracies in mm
            north, east = baseline.relPosN, baseline.relPosE
            std_rad = math.atan2(max(baseline.accN, baseline.accE), 10.0 * math.hypot(north, east))
            angles_deg = math.degrees(math.atan2(east, north)) % 360.0, math.degrees(std_rad)
            self.headings.extend([self.utc_s(baseline), *angles_deg])
        elif baseline.relPosHeadingValid:
            self.headings.extend(
                [self.utc_s(baseline), baseline.relPosHeading, baseline.accHeading]
            )


def _parsed(frame: bytes) -> Any:
    from pyubx2 import UBXReader  # which a log of NMEA and raw observations can do without

    return UBXReader.parse(frame)


def read_ubx(path: Path, settings: Settings, warn: Warn) -> Contents:
    """Return what the log has, which may be nothing."""
    receiver, imu = _Receiver(), Imu()
    with (
        autopilot.parsing(path, KIND),
        autopilot.loaded(path, KIND, MAX_BYTES, warn) as (data, damage),
    ):
        for frame in ubx.frames(data, damage):
            kind, payload = frame[2:4], frame[ubx.HEADER_BYTES : -2]
            if kind in (_ESF_MEAS, _ESF_RAW):
                (imu.add_raw if kind == _ESF_RAW else imu.add_measurements)(payload)
            elif not payload:  # a poll, which u-center logs too
                continue
            elif kind == _PVT:
                imu.add_epoch(receiver.add_fix(_parsed(frame)))
            elif kind == _RELPOSNED:
                receiver.add_baseline(_parsed(frame))
            elif kind == _STATUS and imu and (status := _parsed(frame)).gpsFixOk:
                imu.add_uptime(status.msss / 1e3, receiver.utc_s(status))
        return _contents(path, receiver, imu, settings, warn)


def _contents(
    path: Path, receiver: _Receiver, imu: Imu, settings: Settings, warn: Warn
) -> Contents:
    def stream(role: str, message: str, names: tuple[str, ...], rows: array | Array) -> Stream:
        columns = dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))
        made = stream_of(role, f"{path.name}:{message}", KIND, columns)
        return made._replace(time="seconds" if role == IMU else "utc", rank=RECEIVER)

    contents, notes = Contents(), []
    if receiver.fixes:
        contents.streams.append(stream(GNSS, "NAV-PVT", _COLUMNS, receiver.fixes))
        notes.append("Its fixes are in UTC, with heights above the ellipsoid.")
    # A baseline's heading is not taken unasked, because its angle on the vehicle must be set first.
    if receiver.headings and "heading.offset_deg" in settings.given:
        headings = stream(GNSS, "NAV-RELPOSNED", ("t", "true", "std"), receiver.headings)
        contents.streams.append(heading_stream(headings))
    elif receiver.headings:
        notes.append("To use its NAV-RELPOSNED headings, set heading.offset_deg.")
    if imu and len((samples := imu.samples()).rows):
        names = ("t", "wx", "wy", "wz", "ax", "ay", "az")
        contents.streams.append(stream(IMU, samples.message, names, samples.rows))
        contents.imu_parameters = dict(SI_UNITS)
        notes.append(f"Its IMU is in the module's own axes, and {samples.clock}.")
    if receiver.blended_count:
        warn(
            "fix_is_ins",
            f"{receiver.blended_count} fixes of {path.name} are the receiver's own blend with its "
            "IMU. Their errors are not independent, so the solution's sigmas will be too small. "
            "Turn its sensor fusion off, or give it as --reference beside other fixes.",
        )
    if notes:
        contents.notes.append(" ".join([f"{path.name} is a {KIND}.", *notes]))
    return contents
