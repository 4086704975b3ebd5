"""The NMEA 0183 sentences in a file, through pynmea2, as cells of a receiver's table."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from typing import Any, NamedTuple

import pynmea2

from polar_nav.io.tables.text_file import CONTROL_CHARACTER, PADDING, TextFile

_KNOT_M_S = 1852.0 / 3600.0
_NO_FIX_QUALITIES = (None, 0, 6, 7)  # none, dead reckoning, entered by hand
_RTK_STD_M = {4: 0.03, 5: 0.5}  # for each unit of HDOP, fixed and float, where there is no GST
_AT_REST_M_S = 0.2
# Of UBX, RTCM 3, SBF, NovAtel, sbgECom and SiRF messages.
_BINARY_START = re.compile(rb"\xb5b|\xd3[\0-\3]|\$@|\xaaD[\x12\x13]|\xffZ|\xa0\xa2")

Cells = dict[str, float]


class Sentence(NamedTuple):
    kind: str
    time_of_day_s: float | None
    cells: Cells
    line: int
    beside: str  # the rest of its line, where a logger may have put the time


def sentences(file: TextFile, kinds: Sequence[str]) -> Iterator[Sentence]:
    """Yield the sentences of some kinds. Damage is noted in the file."""
    wanted = re.compile(
        rb"\$[A-OQ-Z][A-Z](?:%b),[^$*\n]*(\*[0-9A-Fa-f]{2})?" % "|".join(kinds).encode()
    )
    has_checksums = has_binary = False
    for block in file.blocks():
        has_checksums = has_checksums or any(found[1] for found in wanted.finditer(block))
        # Once, the start of a binary message may be a part of some garbage.
        has_binary = has_binary or len(_BINARY_START.findall(block)) > 1
        may_be_spoilt = PADDING in block or not (has_binary or _is_text(block))
        for number, line in enumerate(block.split(b"\n"), file.line):
            sound_bytes, is_damaged = 0, False
            for found in wanted.finditer(line):
                # One that has lost its end has lost its checksum.
                needs_checksum = has_checksums or not block.endswith(b"\n")
                beside = line[: found.start()] + b" " + line[found.end() :]
                try:
                    sentence = _parsed(found[0].decode("ascii"), needs_checksum, number, beside)
                except (ValueError, TypeError, AttributeError):
                    is_damaged = True
                else:
                    sound_bytes += len(found[0])
                    yield from filter(None, [sentence])
            if may_be_spoilt:
                is_damaged |= PADDING in line or not (has_binary or _is_text(line))
            if is_damaged:
                file.skip(number, len(line) - sound_bytes)


def _is_text(data: bytes) -> bool:
    """A logger may end each line as C ends a string."""
    return not CONTROL_CHARACTER.search(data.replace(b"\n\0", b"\n").removeprefix(b"\0"))


def _parsed(text: str, needs_checksum: bool, line: int, beside: bytes) -> Sentence | None:
    """Return None for a sentence from before the receiver knew the time."""
    sentence = pynmea2.parse(text, check=needs_checksum)
    kind = sentence.sentence_type
    if (stamp := None if kind == "HDT" else sentence.data[0]) == "":
        return None
    time_s = _time_of_day_s(stamp) if stamp else None
    return Sentence(kind, time_s, _CELLS[kind](sentence), line, beside.decode(errors="replace"))


def _time_of_day_s(stamp: str) -> float:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-6]\d(\.\d*)?", stamp):
        raise ValueError(stamp)
    return int(stamp[:2]) * 3600 + int(stamp[2:4]) * 60 + float(stamp[4:])


def _number(field: Any) -> float:
    return math.nan if field in (None, "") else float(field)


def _place(sentence: Any, has_fix: bool) -> Cells:
    if has_fix and not (sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")):
        raise ValueError(sentence)
    lat, lon = (sentence.latitude, sentence.longitude) if has_fix else (0.0, 0.0)
    return {"lat": lat, "lon": lon}


def _gga(sentence: Any) -> Cells:
    cells = _place(sentence, sentence.gps_qual not in _NO_FIX_QUALITIES)
    cells["alt"] = _number(sentence.altitude)
    if sentence.geo_sep:
        cells["alt"] += float(sentence.geo_sep)
        cells["has_geoid"] = 1.0
    if sentence.gps_qual in _RTK_STD_M:
        std_m = _RTK_STD_M[sentence.gps_qual] * _number(sentence.horizontal_dil)
        cells |= {"std_e": std_m, "std_n": std_m, "std_u": 2.0 * std_m}
    return cells


def _rmc(sentence: Any) -> Cells:
    has_fix = sentence.status == "A" and sentence.data[11:12] not in (["N"], ["E"], ["M"])
    cells = _place(sentence, has_fix)
    if has_fix:
        speed_m_s = _number(sentence.spd_over_grnd) * _KNOT_M_S
        course_rad = math.radians(_number(sentence.true_course))
        if math.isnan(course_rad) and speed_m_s < _AT_REST_M_S:  # a receiver at rest may give none
            speed_m_s = course_rad = 0.0
        cells |= {"ve": speed_m_s * math.sin(course_rad), "vn": speed_m_s * math.cos(course_rad)}
        if date := sentence.datestamp:
            cells |= _date(date.year, date.month, date.day)
    return cells


def _gst(sentence: Any) -> Cells:
    sigmas = sentence.std_dev_longitude, sentence.std_dev_latitude, sentence.std_dev_altitude
    cells = dict(zip(("std_e", "std_n", "std_u"), map(_number, sigmas), strict=True))
    return cells if cells["std_e"] > 0.0 else {}


def _date(year: int | None, month: int, day: int) -> Cells:
    return {"date": datetime(year, month, day, tzinfo=timezone.utc).timestamp()} if year else {}


_CELLS = {
    "GGA": _gga,
    "RMC": _rmc,
    "GST": _gst,
    "ZDA": lambda sentence: _date(sentence.year, sentence.month, sentence.day),
    "HDT": lambda sentence: {"dual_heading": _number(sentence.heading)},
}
