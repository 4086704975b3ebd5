"""A format that is known but not read is refused by its name, with the way to convert it."""

import gzip
import struct
import tarfile

import pytest
from log_fixtures import read, write_resting_imu

from polar_nav.errors import InputError

BODY = bytes(range(40))


def novatel(header):
    crc = 0
    for byte in header + BODY:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 * (crc & 1)
    return header + BODY + struct.pack("<I", crc)


def sbf():
    crc, block = 0, struct.pack("<2H", 4007, 8 + len(BODY)) + BODY
    for byte in block:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 * (crc >> 15)) & 0xFFFF
    return b"$@" + struct.pack("<H", crc) + block


FRAMES = {
    "NovAtel.*oem7_file": novatel(b"\xaaD\x12\x1c" + struct.pack("<H2xH18x", 42, len(BODY))),
    "NovAtel.*bag": novatel(b"\xaaD\x13" + struct.pack("<BH6x", len(BODY), 325)),
    "Septentrio.*file_name:": sbf(),
    "SBG.*sbgBasicLogger": b"\xffZ\x03\0" + struct.pack("<H", len(BODY)) + BODY + b"\1\2\x33",
}


@pytest.mark.parametrize("words", FRAMES)
def test_a_makers_binary_is_named(tmp_path, words):
    frames = FRAMES[words]
    (tmp_path / "log").write_bytes(gzip.compress(frames[9:] + frames * 3))
    for path in (tmp_path / "log", tmp_path):
        with pytest.raises(InputError, match=words):
            read(path)
    (tmp_path / "log").write_bytes((frames[:-1] + b"?") * 3)
    with pytest.raises(InputError, match="binary format that is not known"):
        read(tmp_path / "log")


def test_an_archive_is_named(tmp_path):
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(write_resting_imu(tmp_path / "imu.csv", 0.0), "imu.csv")
    with pytest.raises(InputError, match=r"archive\. Unpack it first"):
        read(tmp_path / "a.tgz")
