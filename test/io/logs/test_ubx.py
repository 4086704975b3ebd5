"""A u-blox log gives its fixes in UTC, and its IMU on the same clock."""

import struct

import numpy as np
import pytest
from log_fixtures import read, ubx_frame, write_resting_imu, write_table
from pytest import approx

from polar_nav.errors import InputError
from polar_nav.navigation.results import WARNING

UTC_S, WEEK_MS = 1_700_000_000, 252_818_000  # 2023-11-14 22:13:20
UPTIME_MS, LATENCY_MS = 500_000, 60
SAMPLE = [*np.radians([1.0, -2.0, 3.0]), 0.5, -1.0, 9.75]
WORDS = [
    kind << 24 | value & 0xFFFFFF
    for kind, value in {14: 4096, 13: -8192, 5: 12288, 16: 512, 17: -1024, 18: 9984}.items()
]
GGA = b"$GNGGA,221320.50,7000.00000,N,02000.00000,E,1,12,0.5,100.0,M,0.0,M,,\r\n"


def pvt(ms, fix_type=3, leap_error_s=0):
    minute, second = divmod(13 * 60 + 20 + ms // 1000 + leap_error_s, 60)
    time = struct.pack(
        "<IH6BIi", WEEK_MS + ms, 2023, 11, 14, 22, minute, second, 7, 0, ms % 1000 * 10**6
    )
    place = struct.pack("<4i2I", -152_500_000, 785_000_000, 130_000, 100_000, 1500, 2500)
    velocity = struct.pack("<5iI", 3000, 4000, 500, 5000, 0, 250)
    return ubx_frame(
        "0107", (time + bytes([fix_type, 1, 0, 9]) + place + velocity).ljust(92, b"\0")
    )


def baseline(ms, flags=0x137, version=1):
    start = struct.pack("<2BHI3i", version, 0, 0, WEEK_MS + ms, 0, -100, 0)
    if version == 0:
        return ubx_frame("013c", start + struct.pack("<4x4I", 87, 87, 0, flags))
    return ubx_frame("013c", start + struct.pack("<2i24xI4xI", 100, 27_000_000, 50_000, flags))


def drive(message, has_status=True, seconds=3, uptime_ms=UPTIME_MS, start_s=0):
    """Samples at 50 Hz, and fixes that are sent a little after their epochs."""
    frames = []
    for ms in range(1000 * start_s, 1000 * (start_s + seconds), 20):
        up_ms = uptime_ms + ms
        if message == "ESF-RAW":  # whose sensor's clock is 1% fast, and wraps
            tag = round(ms * 25.6 * 1.01 - 20_000) % 2**24
            pairs = [part for word in WORDS for part in (word, tag)]
            frames.append(ubx_frame("1003", struct.pack("<13I", up_ms, *pairs)))
        else:
            for words, tag in ((WORDS[:3], up_ms), (WORDS[3:], up_ms + 5), ([10 << 24], 7)):
                layout = f"<I2H{len(words) + 1}I"
                payload = struct.pack(layout, 1, len(words) << 11 | 8, 0, *words, tag)
                frames.append(ubx_frame("1002", payload))
        if (epoch_ms := ms - LATENCY_MS) % 500 == 0:
            status = struct.pack("<I4B2I", WEEK_MS + epoch_ms, 3, 13, 0, 0, 0, uptime_ms + epoch_ms)
            frames += [pvt(epoch_ms), ubx_frame("0103", status) * has_status]
    return b"".join(frames)


def read_ubx(folder, data, *others, **values):
    (folder / "a").write_bytes(data)
    return read([folder / "a", *others], values)


@pytest.fixture
def imu(tmp_path):
    return write_resting_imu(tmp_path / "imu", UTC_S)


def test_fixes_among_other_protocols(tmp_path, imu):
    rtcm = b"\xd3\x00\x04" + bytes(7)
    data = b"\x07\0" + pvt(0, 0) + pvt(500, leap_error_s=2) + GGA + rtcm + pvt(1000, 1) + pvt(1500)
    found = read_ubx(tmp_path, data, imu)
    first, reckoned, last = found.aids["fix"]
    assert first[:4] == (UTC_S + 0.5, 78.5, -15.25, 130.0) and last.t == UTC_S + 1.5
    assert first.covariance_enu_m2[::4] == (2.25, 2.25, 6.25) and reckoned[1:3] == (0.0, 0.0)
    assert found.aids["velocity"][0][1:] == (4.0, 3.0, -0.5, (0.0625,) * 3)
    assert not found.said(WARNING)


def test_fixes_that_are_blended_with_the_imu_are_named(tmp_path, imu):
    found = read_ubx(tmp_path, pvt(0) + pvt(500, 4) + pvt(1000, 4), imu)
    assert len(found.aids["fix"]) == 3 and "2 fixes of " in found.said(WARNING)


@pytest.mark.parametrize("version", [0, 1])
def test_only_a_fixed_moving_baseline_is_a_heading(tmp_path, imu, version):
    flags = {0: 0x137, 500: 0x117, 1000: 0x12F}  # sound; a base that stands; float
    data = b"".join(pvt(ms) + baseline(ms, bits, version) for ms, bits in flags.items())
    (heading,) = read_ubx(tmp_path, data, imu, **{"heading.offset_deg": 0.0}).aids["heading"]
    assert (heading.t - UTC_S, *heading[1:]) == approx((0.0, 270.0, 0.5), abs=0.01)
    unasked = read_ubx(tmp_path, data, imu)
    assert "heading" not in unasked.aids and "set heading.offset_deg" in unasked.said()


@pytest.mark.parametrize("has_status", [True, False])
@pytest.mark.parametrize("message", ["ESF-RAW", "ESF-MEAS"])
def test_the_imu_is_put_on_the_fixes_clock(tmp_path, message, has_status):
    found = read_ubx(tmp_path, drive(message, has_status))
    early_s = 0.0 if has_status else LATENCY_MS / 1e3
    expected_s = np.arange(150) / 50 - early_s
    assert found.imu[:, 0] - UTC_S == approx(expected_s, abs=1e-4 if has_status else 0.006)
    np.testing.assert_allclose(found.imu[:, 1:], [SAMPLE] * 150)
    assert [fix.t - UTC_S for fix in found.aids["fix"]] == [0.0, 0.5, 1.0, 1.5, 2.0, 2.5]
    assert ("by NAV-STATUS" in found.said()) == has_status and not found.said(WARNING)


def test_the_imu_stays_on_utc_when_the_receiver_starts_again(tmp_path):
    data = drive("ESF-MEAS", seconds=1) + drive("ESF-MEAS", seconds=1, uptime_ms=0, start_s=40)
    t = read_ubx(tmp_path, data).imu[:, 0] - UTC_S
    assert t[[0, 49, 50, 99]] == approx([0.0, 0.98, 40.0, 40.98], abs=1e-4)


def test_a_receiver_gives_way_to_other_files(tmp_path, imu):
    data = drive("ESF-RAW")
    found = read_ubx(tmp_path, data, imu)
    assert len(found.imu) == 300 and "imu.gyro_unit" not in found.recording.mounting
    ppk = write_table(tmp_path / "ppk", "t,lat,lon,alt", [(UTC_S + k, 70, 20, 5) for k in range(3)])
    found = read_ubx(tmp_path, data, ppk)
    assert len(found.imu) == 150 and [fix.lat_deg for fix in found.aids["fix"]] == [70.0] * 3


def test_without_nav_pvt_the_fixes_are_nmeas_or_there_are_none(tmp_path, imu):
    raw_observations = ubx_frame("0215", bytes(48))
    assert read_ubx(tmp_path, raw_observations + GGA, imu).aids["fix"][0][1:3] == (70.0, 20.0)
    with pytest.raises(InputError, match="UBX log with no NAV-PVT"):
        read_ubx(tmp_path, raw_observations, imu)


def test_a_frame_that_fails_its_checksum_is_left_out(tmp_path, imu):
    data = bytearray(pvt(0) + pvt(500) + pvt(1000))
    data[135] ^= 0x10
    found = read_ubx(tmp_path, data, imu)
    assert [fix.t - UTC_S for fix in found.aids["fix"]] == [0.0, 1.0]
    assert "damaged at byte 100. 100 bytes are left out" in found.said(WARNING)
