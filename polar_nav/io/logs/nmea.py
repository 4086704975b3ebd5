"""NMEA 0183 sentences, through pynmea2. Other sentences and binary messages are passed over."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from polar_nav.io.streams.gps_time import DAY_S
from polar_nav.io.streams.stream import GNSS, Chunk, Contents, Stream, Time, Warn
from polar_nav.io.tables.text_file import TextFile
from polar_nav.navigation.settings.values import Settings

KIND = "NMEA"

_COLUMNS = ("t", "lat", "lon", "alt", "std_e", "std_n", "std_u", "ve", "vn", "dual_heading")
_SENTENCE = re.compile(
    r"\$[A-OQ-Z][A-Z](?:GGA|RMC|GST|ZDA|HDT),[-+\w.,]*(?:\*[0-9A-Fa-f]{2}|$)", re.M
)
_POSITION = re.compile(r"\$[A-OQ-Z][A-Z](?:GGA|RMC),")
_KNOT_M_S = 1852.0 / 3600.0
_NO_FIX_QUALITIES = (None, 0, 6, 7)  # none, dead reckoning, entered by hand
_RTK_STD_M = {4: 0.03, 5: 0.5}  # for each unit of HDOP, fixed and float, where there is no GST

Epoch = dict[str, float]  # the cells of one row


def read_nmea(path: Path, lines: Sequence[str], settings: Settings, warn: Warn) -> Contents | None:
    """Return the fixes, or None if the file has no sentence that gives a position."""
    if not any(map(_POSITION.search, lines)):
        return None
    first = list(_epochs(_sentences("\n".join(lines), lambda: None), True))
    midnight_s = next((e["date"] - e["t"] // DAY_S * DAY_S for e in first if "date" in e), None)
    # A baseline's heading is not taken unasked, because its angle on the vehicle must be set first.
    uses_heading = "heading.offset_deg" in settings.given

    def count_damage() -> None:
        warn("file_damaged", f"Some sentences of {path} are damaged, and are left out.")

    def chunks() -> Iterator[Chunk]:
        file = TextFile(path)
        texts = (block.decode(errors="replace") for block in file.blocks())
        sentences = (found for text in texts for found in _sentences(text, count_damage))
        rows: list[list[float]] = []
        progress, has_begun = 0.0, False
        for epoch in _epochs(sentences, uses_heading):
            if rows and file.progress > progress:  # the last block has been read to its end
                yield np.array(rows), progress
                rows = []
            progress = file.progress
            epoch["t"] += midnight_s or 0.0
            # Until its first fix, a receiver's time may be anything.
            has_begun = has_begun or bool(epoch.get("lat") or epoch.get("lon"))
            if has_begun and "lat" in epoch:
                rows.append([epoch.get(name, math.nan) for name in _COLUMNS])
        if rows:
            yield np.array(rows), 1.0
        if file.cut_short:
            warn("file_cut_short", f"{path} is cut short. It was read up to there.")

    note = f"{path.name} is read as NMEA, in UTC" + (" with no date. " if not midnight_s else ". ")
    if any("has_geoid" in epoch for epoch in first):
        note += "Heights are raised to the ellipsoid by the geoid's height in GGA."
    else:
        note += "Heights are taken as above the ellipsoid, unless gnss.altitude_offset is set."
    if not uses_heading and any("dual_heading" in epoch for epoch in first):
        note += " To use its HDT headings, set heading.offset_deg."
    time: Time = "utc" if midnight_s else "day"
    return Contents([Stream(GNSS, path.name, KIND, _COLUMNS, chunks, time)], [note])


def _sentences(
    text: str, on_damage: Callable[[], None]
) -> Iterator[tuple[float | None, str, Epoch]]:
    """Yield each sentence's time of day if it has one, its type, and the cells that it gives."""
    import pynmea2

    has_checksums = "*" in text
    for found in _SENTENCE.finditer(text):
        try:
            # One that has lost its end has lost its checksum.
            sentence = pynmea2.parse(found[0], check=has_checksums or found.end() == len(text))
            stamp = None if sentence.sentence_type == "HDT" else sentence.data[0]
            if stamp != "":  # as it is until the receiver knows the time
                cells = _CELLS[sentence.sentence_type](sentence)
                yield _time_of_day_s(stamp) if stamp else None, sentence.sentence_type, cells
        except (ValueError, TypeError, AttributeError):
            on_damage()


def _epochs(
    sentences: Iterable[tuple[float | None, str, Epoch]], uses_heading: bool
) -> Iterator[Epoch]:
    """Join the sentences of one moment. `t` counts from the first one's midnight."""
    epoch: Epoch = {}
    for time_s, kind, cells in sentences:
        if time_s is not None:
            time_s += round((epoch.get("t", time_s) - time_s) / DAY_S) * DAY_S
            if time_s != epoch.get("t"):
                if epoch:
                    yield epoch
                epoch = {"t": time_s}
        if epoch and (uses_heading or kind != "HDT"):
            # GGA's position is better than RMC's, and GST's sigmas than those made from HDOP.
            for name, value in cells.items():
                if name not in epoch or kind == ("GST" if name.startswith("std") else "GGA"):
                    epoch[name] = value
    if epoch:
        yield epoch


def _time_of_day_s(stamp: str) -> float:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-6]\d(\.\d*)?", stamp):
        raise ValueError(stamp)
    return int(stamp[:2]) * 3600 + int(stamp[2:4]) * 60 + float(stamp[4:])


def _number(field: Any) -> float:
    return math.nan if field in (None, "") else float(field)


def _place(sentence: Any, has_fix: bool) -> Epoch:
    if has_fix and not (sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")):
        raise ValueError(sentence)
    lat, lon = (sentence.latitude, sentence.longitude) if has_fix else (0.0, 0.0)
    return {"lat": lat, "lon": lon}


def _gga(sentence: Any) -> Epoch:
    cells = _place(sentence, sentence.gps_qual not in _NO_FIX_QUALITIES)
    cells["alt"] = _number(sentence.altitude)
    if sentence.geo_sep:
        cells["alt"] += float(sentence.geo_sep)
        cells["has_geoid"] = 1.0
    if sentence.gps_qual in _RTK_STD_M:
        std_m = _RTK_STD_M[sentence.gps_qual] * _number(sentence.horizontal_dil)
        cells |= {"std_e": std_m, "std_n": std_m, "std_u": 2.0 * std_m}
    return cells


def _rmc(sentence: Any) -> Epoch:
    has_fix = sentence.status == "A" and sentence.data[11:12] not in (["N"], ["E"], ["M"])
    cells = _place(sentence, has_fix)
    if has_fix:
        speed_m_s = _number(sentence.spd_over_grnd) * _KNOT_M_S
        course_rad = math.radians(_number(sentence.true_course))
        cells |= {"ve": speed_m_s * math.sin(course_rad), "vn": speed_m_s * math.cos(course_rad)}
        if date := sentence.datestamp:
            cells |= _date(date.year, date.month, date.day)
    return cells


def _gst(sentence: Any) -> Epoch:
    sigmas = sentence.std_dev_longitude, sentence.std_dev_latitude, sentence.std_dev_altitude
    cells = dict(zip(("std_e", "std_n", "std_u"), map(_number, sigmas), strict=True))
    return cells if cells["std_e"] > 0.0 else {}


def _date(year: int | None, month: int, day: int) -> Epoch:
    return {"date": datetime(year, month, day, tzinfo=timezone.utc).timestamp()} if year else {}


_CELLS = {
    "GGA": _gga,
    "RMC": _rmc,
    "GST": _gst,
    "ZDA": lambda sentence: _date(sentence.year, sentence.month, sentence.day),
    "HDT": lambda sentence: {"dual_heading": _number(sentence.heading)},
}
