"""A ground station's log gives the vehicle's readings in our axes and units."""

import math
import struct

import numpy as np
import pytest
from log_fixtures import read, write_tlog
from pytest import approx

from polar_nav.errors import InputError
from polar_nav.navigation.results import WARNING

UTC_S = 1_700_000_000  # at 10 s from boot
GROUND_S = UTC_S - 300  # by the ground station's clock, which is wrong
FIX = {"fix_type": 3, "lat": 785_000_000, "lon": -152_500_000, "alt": 100_000, "h_acc": 1500}
FIX |= {"alt_ellipsoid": 130_000, "v_acc": 2500, "vel": 500, "cog": 5313, "yaw": 27_000}


def axes(name, *values):
    return {axis + name: value for axis, value in zip("xyz", values, strict=True)}


def flight(maker, step_ms=20, system=1):
    is_px4 = maker == "PX4"
    messages = [(0.0, "HEARTBEAT", {"autopilot": 12 if is_px4 else 3})]
    delay = struct.unpack("<f", struct.pack("<i", 90))[0] if is_px4 else 90.0
    names = (b"SENS_GPS0_DELAY", b"SENS_GPS0_OFFZ") if is_px4 else (b"GPS1_DELAY_MS", b"GPS1_POS_Z")
    for name, value, kind in zip(names, (delay, -0.5), (6, 9), strict=True):
        fields = {"param_id": name, "param_value": value, "param_type": kind}
        messages.append((0.0, "PARAM_VALUE", fields))
    for ms in range(0, 2000, step_ms):
        boot = {"time_boot_ms": 10_000 + ms}
        us, is_slow = {"time_usec": 1000 * (10_000 + ms)}, ms % 200 == 0
        if is_px4:
            imu = axes("gyro", 0.125, 0.25, 0.5) | axes("acc", 0.980665, 1.96133, -9.80665)
            imu |= axes("mag", 0.125, 0.25, 0.5) | {"abs_pressure": 89_875.0}
            now = {"HIGHRES_IMU": us | imu | {"fields_updated": 0x3FF if is_slow else 0x3F}}
        else:
            imu = axes("gyro", 125, 250, 500) | axes("acc", 100, 200, -1000)
            now = {"RAW_IMU": us | imu | axes("mag", 125, 250, 500)}
        if is_slow:
            utc_us = UTC_S * 10**6 + 1000 * ms
            now["GPS_RAW_INT"] = FIX | ({"time_usec": utc_us} if is_px4 else us)
            now["ATTITUDE"] = boot | {"roll": -0.5, "pitch": 0.25, "yaw": -math.pi / 2}
            now["GLOBAL_POSITION_INT"] = boot | {"lat": FIX["lat"], "lon": 0, "alt": 101_000}
            if not is_px4:
                now["SCALED_PRESSURE"] = boot | {"press_abs": 898.75}
                now["SYSTEM_TIME"] = boot | {"time_unix_usec": utc_us}
        messages += [(ms / 1e3, name, fields) for name, fields in now.items()]
    return [(GROUND_S + t, system, name, fields) for t, name, fields in messages]


@pytest.mark.parametrize("maker", ["ArduPilot", "PX4"])
def test_either_autopilot_gives_the_same_flight(tmp_path, maker):
    station = [(GROUND_S, 255, "HEARTBEAT", {"autopilot": 8})]
    log = read(write_tlog(tmp_path / "a", station + flight(maker)))
    assert log.imu[:, 0] == approx(10.0 + np.arange(100) / 50)
    assert log.imu[5, 1:] == approx([0.125, -0.25, -0.5, 0.980665, -1.96133, 9.80665])
    fix, velocity = log.aids["fix"][1], log.aids["velocity"][1]
    assert fix[:4] == approx((10.2, 78.5, -15.25, 130.0), abs=1e-5)
    assert fix.covariance_enu_m2[::4] == approx((2.25, 2.25, 6.25))
    assert velocity[1:4] == approx((4.0, 3.0, math.nan), abs=1e-3, nan_ok=True)
    assert log.aids["heading"][1].true_deg == 270.0
    assert [reading[1] for reading in log.aids["pressure"]] == [89_875.0] * 10
    assert log.aids["mag"][0][1:4] == approx((12.5e-6, -25e-6, -50e-6))
    given = log.recording.mounting
    assert (given["gnss.delay"], given["gnss.xyz"], given["mag.year"]) == (
        0.09,
        (0, 0, 0.5),
        2023.9,
    )
    row = log.truth[5][["roll", "pitch", "true_heading", "lat", "alt"]].item()
    assert row == approx((math.degrees(-0.5), math.degrees(0.25), 270.0, 78.5, 131.0))
    assert ("bias estimates" in log.said()) == (maker == "PX4") and not log.said(WARNING)


def test_the_vehicle_with_most_samples_is_read_once_over_two_links(tmp_path):
    messages = flight("ArduPilot", system=101) * 2 + flight("PX4", 40, system=2)
    log = read(write_tlog(tmp_path / "a", messages))
    assert len(log.imu) == 100 and "Of the vehicles in a, 101 is read" in log.said()
    assert [fix.alt_m for fix in log.aids["fix"]] == [130.0] * 10


def test_a_slow_link_is_named(tmp_path):
    assert "only 10 Hz" in read(write_tlog(tmp_path / "a", flight("PX4", 100))).said(WARNING)
    with pytest.raises(InputError, match=r"no IMU samples.* 2\.5 Hz, which is too slow to use"):
        read(write_tlog(tmp_path / "a", flight("PX4", 400)))


def test_a_message_that_fails_its_checksum_is_left_out(tmp_path):
    path = write_tlog(tmp_path / "a", flight("ArduPilot"))
    stamp = struct.pack("<Q", 10_020_000)
    path.write_bytes(path.read_bytes().replace(stamp + b"d", stamp + b"e"))
    log = read(path)
    assert len(log.imu) == 99 and np.ptp(log.imu[:, 4]) == 0.0 and "damaged" in log.said(WARNING)
