"""Every format as a worn card or a power loss leaves it, and gzipped."""

import gzip
import os
import re
import struct
import threading
import zlib

import numpy as np
import pytest
from bag_fixtures import imu_message, write_folder, write_mcap, write_ros1
from log_fixtures import read, ubx_frame, write_dataflash, write_table, write_tlog, write_ulog
from mcap.writer import CompressionType

from polar_nav.navigation.results import WARNING

COUNT, SECTOR = 1000, 512
ROWS = [(10_000 * k + 10_000, k / 1024, 0.25, 0.5, 1.0, 2.0, 9.75) for k in range(COUNT)]
MESSAGES = [imu_message(k) for k in range(COUNT)]
DATAFLASH = {"IMU": ("Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", ROWS)}
ULOG = {
    "sensor_combined": ("uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2", ROWS)
}
HIGHRES = ("time_usec", "xgyro", "ygyro", "zgyro", "xacc", "yacc", "zacc")
PLAIN = {"compression": CompressionType.NONE, "enable_crcs": False, "chunk_size": 100_000}


def write_ubx(path):
    words = [kind << 24 | 99 for kind in (14, 13, 5, 16, 17, 18)]
    payloads = (struct.pack("<8I", 10 * k, 6 << 11, *words) for k in range(COUNT))
    path.write_bytes(b"".join(ubx_frame("1002", payload) for payload in payloads))
    return path


WRITERS = {
    "DataFlash": lambda path: write_dataflash(path, DATAFLASH),
    "DataFlash text": lambda path: write_dataflash(path, DATAFLASH, as_text=True),
    "ULog": lambda path: write_ulog(path, ULOG),
    "tlog": lambda path: write_tlog(
        path, [(1.7e9, 1, "HIGHRES_IMU", dict(zip(HIGHRES, row, strict=True))) for row in ROWS]
    ),
    "UBX": write_ubx,
    "CSV": lambda path: write_table(path, "t[us],wx,wy,wz,ax,ay,az", ROWS),
    "MCAP": lambda path: write_mcap(path, MESSAGES, **PLAIN),
    "MCAP unchunked": lambda path: write_mcap(path, MESSAGES, use_chunking=False),
    "MCAP zstd": lambda path: write_mcap(path, MESSAGES, chunk_size=4000),
    "db3": lambda path: write_folder(path, MESSAGES) / "a.db3",
    "ROS 1": lambda path: write_ros1(path, MESSAGES),
}


class Sample:
    def __init__(self, path):
        self.data, self._path = path.read_bytes(), path.with_name("changed")
        self.imu = read(path).imu
        self.middle = len(self.data) * 2 // 5 // SECTOR * SECTOR

    def read(self, data):
        """Return which samples are kept, each of which must be right, and the warnings."""
        self._path.write_bytes(data)
        found = read(self._path)
        kept = self.imu[:, 0].searchsorted(found.imu[:, 0])
        np.testing.assert_array_equal(found.imu, self.imu[kept])
        assert (np.diff(kept) > 0).all()
        return kept, found.said(WARNING)

    def spoilt(self, fill):
        return self.data[: self.middle] + fill + self.data[self.middle + len(fill) :]


@pytest.fixture(scope="module", params=WRITERS)
def sample(request, tmp_path_factory):
    return Sample(WRITERS[request.param](tmp_path_factory.mktemp("sample") / "a"))


def test_gzip_changes_nothing(sample):
    first, rest = (gzip.compress(part, 1) for part in (sample.data[:5000], sample.data[5000:]))
    for packed in (first + rest, gzip.compress(sample.data, 1) + bytes(4096)):
        kept, said = sample.read(packed)
        assert len(kept) == COUNT and not said


@pytest.mark.parametrize(
    "fill",
    [bytes(2 * SECTOR), b"\xff" * 2 * SECTOR, np.random.default_rng(3).bytes(2 * SECTOR)],
    ids=["zeros", "erased", "garbage"],
)
def test_reading_goes_on_after_bad_sectors(sample, fill):
    kept, said = sample.read(sample.spoilt(fill))
    assert COUNT - 40 < len(kept) < COUNT and kept[-1] == COUNT - 1
    found = re.search(r"damaged at (\w+) (\d+).*?\. (\d+) (\w+?)s are left out", said)
    place, where, size = found[1], int(found[2]), int(found[3])
    if place == "message":
        assert (where - 1, size) == (np.argmax(kept != np.arange(len(kept))), COUNT - len(kept))
    elif place == "line":
        assert where == sample.data.count(b"\n", 0, sample.middle) + 1
    else:  # a chunk is named by its start
        assert sample.middle - 101_000 < where <= sample.middle + SECTOR
    assert place == "message" or SECTOR < size < 5 * SECTOR
    assert "cut short" not in said


def test_damage_and_a_cut_together(sample):
    kept, said = sample.read(sample.spoilt(bytes(SECTOR))[: 2 * sample.middle + 7])
    assert len(kept) > 0.7 * COUNT and "damaged" in said and "cut short" in said


def test_padding_ends_a_file(sample):
    kept, said = sample.read(sample.data[: sample.middle + 7] + bytes(4 << 20))
    assert 0.3 * COUNT < len(kept) < 0.5 * COUNT and "cut short" in said


@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["cut", "padded"])
def test_a_cut_gzip_gives_what_precedes_the_cut(sample, padding):
    packed = gzip.compress(sample.data, 1)
    packed = packed[: len(packed) // 2].rstrip(b"\0")
    expected = sample.read(zlib.decompressobj(31).decompress(packed))[0]
    kept, said = sample.read(packed + padding)
    assert len(expected) - 1 <= len(kept) <= len(expected) and "cut short" in said


def test_one_bad_byte_costs_a_dataflash_log_one_message(tmp_path):
    sample = Sample(WRITERS["DataFlash"](tmp_path / "a"))
    sample.middle = sample.data.index(b"\xa3\x95", sample.middle) + 2
    kept, said = sample.read(sample.spoilt(b"\xfe"))
    assert len(kept) == COUNT - 1 and f"byte {sample.middle - 2}. 35 bytes are left out" in said


def test_a_dataflash_value_may_look_like_the_start_of_a_message(tmp_path):
    (mimic,) = struct.unpack("<f", b"\xa3\x95\x81\x3e")
    letters, columns, rows = DATAFLASH["IMU"]
    rows = [(t, mimic, *rest) for t, _, *rest in rows]
    found = read(write_dataflash(tmp_path / "a", {"IMU": (letters, columns, rows)}))
    assert found.imu[:, 1].tolist() == [mimic] * COUNT and not found.said(WARNING)


def test_an_mcap_chunk_that_has_lost_its_header_keeps_its_messages(tmp_path):
    sample = Sample(WRITERS["MCAP"](tmp_path / "a"))
    sample.middle = sample.data.index(struct.pack("<Q", MESSAGES[0][2])) - 9  # by its start time
    kept, said = sample.read(sample.spoilt(bytes(49)))
    assert len(kept) == COUNT and "damaged" in said


@pytest.mark.parametrize("form", ["DataFlash", "DataFlash text", "ULog", "tlog", "UBX"])
def test_a_log_may_come_through_a_pipe(tmp_path, form):
    sample = Sample(WRITERS[form](tmp_path / "a"))
    os.mkfifo(pipe := tmp_path / f"pipe of {form}")
    threading.Thread(target=pipe.write_bytes, args=[sample.data], daemon=True).start()
    np.testing.assert_array_equal(read(pipe).imu, sample.imu)


def test_a_bags_folder_may_have_its_parts_gzipped(tmp_path):
    part = write_folder(tmp_path / "a", MESSAGES[:50]) / "a.db3"
    part.with_name("a.db3.gz").write_bytes(gzip.compress(part.read_bytes()))
    part.unlink()
    assert len((found := read(tmp_path / "a")).imu) == 50 and not found.said(WARNING)


def test_one_garbled_row_of_a_table_is_left_out(tmp_path):
    sample = Sample(WRITERS["CSV"](tmp_path / "a"))
    kept, said = sample.read(sample.data.replace(b"\n50000,", b"\n5\xb0000,"))
    assert len(kept) == COUNT - 1 and "damaged at line 6." in said
