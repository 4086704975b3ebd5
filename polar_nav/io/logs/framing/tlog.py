"""The messages of a MAVLink telemetry log, through pymavlink.

Each record is the ground station's Unix time in microseconds, big-endian, and then one frame.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from polar_nav.io.damage import Damage, Data, matches, records
from polar_nav.io.logs.autopilot import Fields

_STAMP_BYTES = 8
_START = re.compile(rb"\0[\0-\x0f].{6}[\xfd\xfe]", re.S)
_VERSION_2 = 0xFD
_SIGNED, _SIGNATURE_BYTES = 0x01, 13
_RECORDS_TO_TELL = 4

Sender = tuple[int, int]  # a system and its component


def is_tlog(start: bytes) -> bool:
    """True if several records follow one another, and there is no magic number to go by."""
    for at in matches(_START, start, 0):
        for _ in range(_RECORDS_TO_TELL):
            at = _end_of(start, at) or len(start)
        if at < len(start):
            return True
    return False


def messages(data: Data, wanted: Sequence[str], damage: Damage) -> dict[Sender, dict[str, Fields]]:
    """Return each sender's messages by name and field. `received_s` is the record's time."""
    from pymavlink.dialects.v20 import common as dialect

    numbers = {getattr(dialect, f"MAVLINK_MSG_ID_{name}") for name in wanted}
    link = dialect.MAVLink(None)
    held: dict[tuple[Sender, str], dict[str, list | array]] = defaultdict(dict)
    for start, end, is_sound in records(
        data, 0, partial(_end_of, data), partial(matches, _START, data)
    ):
        if not is_sound:
            damage.skip_or_cut(data, start, end)
            continue
        frame = data[start + _STAMP_BYTES : end]
        number = int.from_bytes(frame[7:10], "little") if frame[0] == _VERSION_2 else frame[5]
        if number not in numbers:
            continue
        try:
            message = link.decode(bytearray(frame))
        except dialect.MAVError:
            damage.skip(start, end)
            continue
        columns = held[(message.get_srcSystem(), message.get_srcComponent()), message.get_type()]
        values = {name: getattr(message, name) for name in message.fieldnames}
        values["received_s"] = int.from_bytes(data[start : start + _STAMP_BYTES], "big") / 1e6
        for name, value in values.items():
            if name not in columns:
                columns[name] = array("d") if isinstance(value, int | float) else []
            columns[name].append(value)
    found: dict[Sender, dict[str, Fields]] = defaultdict(dict)
    for (sender, name), columns in held.items():
        found[sender][name] = {field: np.array(column) for field, column in columns.items()}
    return found


def _end_of(data: Data, at: int) -> int:
    start = at + _STAMP_BYTES
    if start + 3 > len(data):  # a cut, unless it is padding
        return len(data) + 1 if len(data) - at < 2 or any(data[at:]) else 0
    if not _START.match(data, at):
        return 0
    magic, length, flags = data[start : start + 3]
    if magic != _VERSION_2:
        return start + 8 + length
    return start + 12 + length + _SIGNATURE_BYTES * (flags & _SIGNED)
