"""Formats that are known but not read, each with the way to convert it."""

import binascii
import re
import zlib
from collections.abc import Callable

ARCHIVE = "a tar or zip archive. Unpack it first."

_FRAMES_TO_TELL = 2  # that pass their checks


def _number(data: bytes, at: int, size: int = 2) -> int:
    return int.from_bytes(data[at : at + size], "little")


def _is_novatel(data: bytes, at: int) -> bool:
    is_short = data[at + 2] == 0x13
    length = _number(data, at + 3, 1)  # of a short header's message, or of a long header
    end = at + length + (12 if is_short else _number(data, at + 8))
    # Its CRC-32 is the usual one without the two inversions.
    crc = zlib.crc32(data[at:end], 0xFFFFFFFF) ^ 0xFFFFFFFF
    return data[end : end + 4] == crc.to_bytes(4, "little")


def _is_sbf(data: bytes, at: int) -> bool:
    length = _number(data, at + 6)
    is_block = length >= 8 and length % 4 == 0 and at + length <= len(data)
    return is_block and binascii.crc_hqx(data[at + 4 : at + length], 0) == _number(data, at + 2)


def _is_sbg(data: bytes, at: int) -> bool:
    end = at + 8 + _number(data, at + 4)
    return data[end : end + 3] == b"\x33\xff\x5a"  # its last byte, and the next frame's first two


_BINARIES: tuple[tuple[bytes, Callable[[bytes, int], bool], str], ...] = (
    (
        rb"\xaaD[\x12\x13]",
        _is_novatel,
        "a NovAtel OEM binary log, which is not read. Play it with novatel_oem7_driver's "
        "oem7_file.launch.py, and record imu/data_raw and fix in a bag.",
    ),
    (
        rb"\$@",
        _is_sbf,
        "a Septentrio SBF log, which is not read. Play it with septentrio_gnss_driver, whose "
        "device can be file_name:LOG.sbf, and record imu and navsatfix in a bag.",
    ),
    (
        rb"\xffZ",
        _is_sbg,
        "an SBG sbgECom log, which is not read. Turn it into tables with sbgECom's "
        "`sbgBasicLogger -i LOG -w`, and name their columns with --column.",
    ),
)


def refusal(start: bytes) -> str | None:
    """Return what a file with this start is and what to do, to follow "FILE is"."""
    if start[257:262] == b"ustar" or start.startswith(b"PK\x03\x04"):
        return ARCHIVE
    for sync, is_frame, text in _BINARIES:
        if sum(is_frame(start, f.start()) for f in re.finditer(sync, start)) >= _FRAMES_TO_TELL:
            return text
    return None
