"""The value of one CSV cell, as people and spreadsheets write them."""

import math
import re
import unicodedata
from datetime import datetime, timezone

_UNKNOWN = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_ISO_TIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d+))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


def number(cell: str, decimal_mark: str) -> float:
    """Return the cell's number, NaN if it marks an unknown value, or raise ValueError."""
    text = cell.strip()
    if not text.isascii():
        # Full-width digits are plain ones, but a superscript must not become a digit.
        text = "".join(
            unicodedata.normalize("NFKC", char) if "\uff00" < char < "\uff60" else char
            for char in text.replace("−", "-")
        )
    if text.lower() in _UNKNOWN:
        return math.nan
    other_mark = "." if decimal_mark == "," else ","
    if other_mark in text and re.fullmatch(r"[-+\d.,eE]+", text):
        raise ValueError(
            f"has a '{other_mark}', while the file's decimal mark is '{decimal_mark}'. "
            "Use one decimal mark, and no thousands separators"
        )
    try:
        if "_" not in text:
            return float(text.replace(decimal_mark, "."))
    except ValueError:
        pass
    raise ValueError("is not a plain number, such as -1234.5")


def stamp_s(cell: str, decimal_mark: str) -> float:
    """Return a number of seconds, or an ISO 8601 time in seconds since 1970. No zone means UTC."""
    match = _ISO_TIME.fullmatch(cell.strip())
    if match is None:
        if ":" in cell:
            raise ValueError("is neither seconds nor an ISO time, such as 2025-01-31T12:00:00.25Z")
        return number(cell, decimal_mark)
    *fields, fraction, sign, zone_hours, zone_minutes = match.groups("0")
    year, month, day, hour, minute, second = map(int, fields)
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
    except ValueError as error:
        raise ValueError(f"is not a valid time: {error}") from error
    zone_s = (int(zone_hours) * 3600 + int(zone_minutes) * 60) * (-1 if sign == "-" else 1)
    return moment.timestamp() - zone_s + float(f"0.{fraction}")
