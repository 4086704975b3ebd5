"""A receiver's or a gyrocompass's NMEA 0183 log. Binary messages in it are passed over."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from polar_nav.errors import InputError
from polar_nav.io.logs.nmea_sentences import Cells, Sentence, sentences
from polar_nav.io.streams.gps_time import DAY_S
from polar_nav.io.streams.stream import GNSS, Chunk, Contents, Stream, Time, Warn, heading_stream
from polar_nav.io.tables import csv_cells
from polar_nav.io.tables.text_file import TextFile
from polar_nav.navigation.settings.values import Settings

KIND = "NMEA"

_COLUMNS = ("t", "lat", "lon", "alt", "std_e", "std_n", "std_u", "ve", "vn", "dual_heading")
_KINDS = ("GGA", "RMC", "GST", "ZDA", "HDT")
_KNOWN = re.compile(r"\$[A-OQ-Z][A-Z](?:GGA|RMC|HDT),")
_FIRST_EPOCHS = 100  # from the first fix on, which show what the log has
_LONGEST_STEP_S = 10.0  # from one epoch to the next, for a time without a fix to be believed

# The ways in which loggers write the time, best first.
_LOGGER_TIMES: dict[Time, re.Pattern[str]] = {
    "utc": re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)?"),
    "day": re.compile(r"(?<![\d:])(\d\d):(\d\d):(\d\d(?:\.\d+)?)"),
    "unstated": re.compile(r"(?<=[\\,]c:)\d+|(?<![\w.*:])\d+(\.\d+)?(?![\w.:])"),  # or a TAG block
}


def read_nmea(path: Path, lines: Sequence[str], settings: Settings, warn: Warn) -> Contents | None:
    """Return the fixes or else the headings, or None if the file starts with neither."""
    if not any(map(_KNOWN.search, lines)):
        return None

    def look(*kinds: str) -> Iterator[Sentence]:
        return sentences(TextFile(path, is_look=True, has_binary=True), kinds)

    has_headings = any("HDT," in line for line in lines)
    if has_headings and not any(look("GGA", "RMC")):
        return _headings(path, list(islice(look("HDT"), _FIRST_EPOCHS)), warn)
    first = list(islice(_from_first_fix(_epochs(look(*_KINDS), True)), _FIRST_EPOCHS))
    midnight_s = next((e["date"] - e["t"] // DAY_S * DAY_S for e in first if "date" in e), None)
    # A baseline's heading is not taken unasked, because its angle on the vehicle must be set first.
    uses_heading = "heading.offset_deg" in settings.given

    def rows(file: TextFile) -> Iterator[list[float]]:
        day_zero_s = midnight_s or 0.0
        for epoch in _from_first_fix(_epochs(sentences(file, _KINDS), uses_heading)):
            if midnight_s and "date" in epoch:  # a log may pause for days
                day_zero_s = epoch["date"] - epoch["t"] // DAY_S * DAY_S
            epoch["t"] += day_zero_s
            if "lat" in epoch:
                yield [epoch.get(name, math.nan) for name in _COLUMNS]

    note = f"{path.name} is read as NMEA, in UTC" + (" with no date. " if not midnight_s else ". ")
    if any("has_geoid" in epoch for epoch in first):
        note += "Heights are raised to the ellipsoid by the geoid's height in GGA."
    else:
        note += "Heights are taken as above the ellipsoid, unless gnss.altitude_offset is set."
    if not uses_heading and any("dual_heading" in epoch for epoch in first):
        note += " To use its HDT headings, set heading.offset_deg."
    time: Time = "utc" if midnight_s else "day"
    stream = Stream(GNSS, path.name, KIND, _COLUMNS, lambda: _chunks(path, rows, warn), time)
    return Contents([stream], [note])


def _chunks(
    path: Path, rows_of: Callable[[TextFile], Iterator[list[float]]], warn: Warn
) -> Iterator[Chunk]:
    file = TextFile(path, has_binary=True)
    rows: list[list[float]] = []
    progress = 0.0
    for row in rows_of(file):
        if rows and file.progress > progress:  # the last block has been read to its end
            yield np.array(rows), progress
            rows = []
        progress = file.progress
        rows.append(row)
    if rows:
        yield np.array(rows), 1.0
    file.report(warn)


def _epochs(found: Iterable[Sentence], uses_heading: bool) -> Iterator[Cells]:
    """Join the sentences of one moment. `t` is the time of day."""
    epoch: Cells = {}
    for kind, time_s, cells, *_ in found:
        if time_s is not None and time_s != epoch.get("t"):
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


def _from_first_fix(epochs: Iterable[Cells]) -> Iterator[Cells]:
    """Let `t` count from the first fix's midnight.

    After a cold start, a receiver's time and date may be anything until it has a fix.
    """
    last_s = None
    for epoch in epochs:
        epoch["t"] = _nearest_day(epoch["t"], last_s)
        has_fix = epoch.get("lat") or epoch.get("lon")
        if has_fix or (last_s is not None and abs(epoch["t"] - last_s) <= _LONGEST_STEP_S):
            last_s = epoch["t"]
            yield epoch


def _nearest_day(time_of_day_s: float, last_s: float | None) -> float:
    days = 0 if last_s is None else round((last_s - time_of_day_s) / DAY_S)
    return time_of_day_s + days * DAY_S


def _headings(path: Path, first: Sequence[Sentence], warn: Warn) -> Contents:
    """HDT has no time of its own."""
    for time, pattern in _LOGGER_TIMES.items():
        stamps = [found[0] for sentence in first if (found := pattern.search(sentence.beside))]
        if len(stamps) > len(first) / 2 and (len(set(stamps)) > 1 or time != "unstated"):
            break
    else:
        raise InputError(
            f"{path} has HDT headings, but no GGA or RMC to give them a time. Have the logger "
            "write its time on each line, such as 2025-01-31T12:00:00.25Z or Unix seconds."
        )

    def rows(file: TextFile) -> Iterator[list[float]]:
        t = None
        for sentence in sentences(file, ["HDT"]):
            try:
                t = _logger_time_s(time, sentence.beside, t)
            except ValueError:
                file.skip(sentence.line, len(sentence.beside))
            else:
                yield [t, sentence.cells["dual_heading"], math.nan]

    note = (
        f"{path.name} is read as NMEA headings from true north, at the logger's time on each line."
    )
    if time != "unstated":
        note += " A time without a zone is taken as UTC."
    stream = Stream(GNSS, path.name, KIND, (), lambda: _chunks(path, rows, warn), time)
    return Contents([heading_stream(stream)], [note])


def _logger_time_s(time: Time, text: str, last_s: float | None) -> float:
    if not (found := _LOGGER_TIMES[time].search(text)):
        raise ValueError(text)
    if time == "day":
        hours, minutes, seconds = map(float, found.groups())
        return _nearest_day(hours * 3600.0 + minutes * 60.0 + seconds, last_s)
    return csv_cells.stamp_s(found[0].replace("/", "-"), ".")
