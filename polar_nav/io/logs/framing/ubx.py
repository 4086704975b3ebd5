"""The frames of u-blox's UBX protocol, among any NMEA and RTCM 3.

A frame is two sync bytes, a class, an id, a length of two bytes, the payload, and Fletcher's
checksum. All are checked at once here, as pyubx2 would spend seconds on raw observations.
"""

import re
from collections.abc import Iterator

import numpy as np

from polar_nav.io.damage import Damage, Data

SYNC = b"\xb5\x62"
HEADER_BYTES = 6

_STEP_BYTES, _LONGEST_BYTES = 1 << 24, 1 << 14
_TEXT = re.compile(rb"[\t\n\r -~]+")
_RTCM = re.compile(rb"\xd3([\0-\3].)", re.S)


def spans(data: Data) -> Iterator[tuple[int, int]]:
    """Yield where each frame with a right checksum starts and ends."""
    covered = 0
    for offset in range(0, len(data), _STEP_BYTES):
        raw = np.frombuffer(data[offset : offset + _STEP_BYTES + _LONGEST_BYTES], np.uint8)
        start = np.flatnonzero(raw[:-HEADER_BYTES][:_STEP_BYTES] == SYNC[0])
        start = start[raw[start + 1] == SYNC[1]]
        check = start + HEADER_BYTES + raw[start + 4] + 256 * raw[start + 5].astype(np.int64)
        fits = (check + 2 <= len(raw)) & (check - start < _LONGEST_BYTES)
        start, check = start[fits], check[fits]
        # Both sums of any stretch follow from those of the whole, all modulo 256.
        sums = np.cumsum(raw, dtype=np.uint8)
        sums_of_sums = np.cumsum(sums, dtype=np.uint8)
        before, last = start + 1, check - 1
        first = sums[last] - sums[before]
        second = sums_of_sums[last] - sums_of_sums[before] - (last - before) * sums[before]
        is_right = (first == raw[check]) & (second % 256 == raw[check + 1])
        for at, end in (offset + np.column_stack([start, check + 2])[is_right]).tolist():
            if at >= covered:
                yield at, end
                covered = end


def frames(data: Data, damage: Damage) -> Iterator[bytes]:
    """Yield the frames. A capture of a serial line may start anywhere, so that is no damage."""
    covered = 0
    for start, end in spans(data):
        if covered and (at := _after_other_protocols(data, covered, start)) < start:
            damage.skip(at, start)
        yield data[start:end]
        covered = end
    if (at := _after_other_protocols(data, covered, len(data))) < len(data):
        damage.skip_or_cut(data, at, len(data))


def _after_other_protocols(data: Data, at: int, end: int) -> int:
    while at < end:
        if text := _TEXT.match(data, at, end):
            at = text.end()
        elif (rtcm := _RTCM.match(data, at, end)) and (
            following := rtcm.end() + int.from_bytes(rtcm[1], "big") + 3
        ) <= end:
            at = following
        else:
            break
    return at
