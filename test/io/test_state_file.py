import dataclasses
import json
import multiprocessing
import random
import time

import pytest

from polar_nav.errors import InputError, OutputError
from polar_nav.io.state_file import read_state, set_aside, write_state
from polar_nav.navigation.results import Calibration, SavedState

STATE_1 = SavedState(
    1.7e9 + 0.123,
    (1234.5678901234, -0.1, 6356752.3),
    (0.5, 0.5, -0.5, 0.5),
    (1e-9, 0.0, -2e-3),
    (0.1, 0.2, 0.3),
    1.5,
    1e-4,
    2e-3,
)
STATE = dataclasses.replace(
    STATE_1,
    calibration=(
        Calibration("gnss.delay", (0.12,), (0.004,), "s"),
        Calibration("gnss.xyz", (0.5, -0.25, 1.0), (0.02, 0.02, 0.3), "m"),
    ),
    datum=(89.5, -30.0, 12.5),
)
# What a user's disk may hold. Each must keep opening, whatever the format becomes.
VERSION_1 = """{
  "format": "polar_nav_state",
  "version": 1,
  "state": {
    "t": 1700000000.123,
    "position_ecef_m": [1234.5678901234, -0.1, 6356752.3],
    "quat_body_to_ecef": [0.5, 0.5, -0.5, 0.5],
    "gyro_bias_rad_s": [1e-09, 0.0, -0.002],
    "accel_bias_m_s2": [0.1, 0.2, 0.3],
    "position_std_m": 1.5,
    "tilt_std_rad": 0.0001,
    "heading_std_rad": 0.002
  },
  "crc32": 3793307991
}"""
VERSION_2 = """{
  "format": "polar_nav_state",
  "version": 2,
  "state": {
    "t": 1700000000.123,
    "position_ecef_m": [1234.5678901234, -0.1, 6356752.3],
    "quat_body_to_ecef": [0.5, 0.5, -0.5, 0.5],
    "gyro_bias_rad_s": [1e-09, 0.0, -0.002],
    "accel_bias_m_s2": [0.1, 0.2, 0.3],
    "position_std_m": 1.5,
    "tilt_std_rad": 0.0001,
    "heading_std_rad": 0.002,
    "calibration": [
      {"name": "gnss.delay", "value": [0.12], "std": [0.004], "unit": "s"},
      {"name": "gnss.xyz", "value": [0.5, -0.25, 1.0], "std": [0.02, 0.02, 0.3], "unit": "m"}
    ],
    "datum": [89.5, -30.0, 12.5]
  },
  "crc32": 3970073458
}"""


@pytest.mark.parametrize(("text", "state"), [(VERSION_1, STATE_1), (VERSION_2, STATE)], ids="12")
def test_a_file_of_each_version_opens_whole(tmp_path, text, state):
    (tmp_path / "state.json").write_text(text)
    assert read_state(tmp_path / "state.json") == state


@pytest.mark.parametrize(
    "change",
    [
        {"datum": (91.0, 0.0, 0.0)},
        {"calibration": (Calibration("gnss.delay", (float("nan"),), (0.1,), "s"),)},
        {"calibration": (Calibration("gnss.delay", (0.0,), (-0.1,), "s"),)},
        {"calibration": (Calibration("gnss.xyz", (0.0, 0.0, 0.0), (0.1,), "m"),)},
    ],
)
def test_impossible_values_are_refused_despite_their_checksum(tmp_path, change):
    write_state(tmp_path / "state.json", dataclasses.replace(STATE, **change))
    with pytest.raises(InputError, match="damaged"):
        read_state(tmp_path / "state.json")


def test_a_state_comes_back_exactly(tmp_path):
    path = tmp_path / "folder" / "state.json"
    assert read_state(path) is None
    write_state(path, STATE)
    assert read_state(path) == STATE
    assert list(path.parent.iterdir()) == [path]


def test_no_cut_or_flipped_bit_gives_another_state(tmp_path):
    path = tmp_path / "state.json"
    write_state(path, STATE)
    good = path.read_bytes().rstrip()
    flipped = [good[:k] + bytes([good[k] ^ 1]) + good[k + 1 :] for k in range(len(good))]
    refused = 0
    for data in [*flipped, *(good[:k] for k in range(len(good))), b"[" * 60_000, b"[]", bytes(99)]:
        path.write_bytes(data)
        try:
            assert read_state(path) == STATE  # a last digit may round to the same float
        except InputError:
            refused += 1
    assert refused >= 2 * len(good)


def test_another_version_is_named(tmp_path):
    path = tmp_path / "state.json"
    write_state(path, STATE)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 3}))
    with pytest.raises(InputError, match="has version 3"):
        read_state(path)


def test_a_link_is_followed_and_a_folder_is_left_alone(tmp_path):
    link = tmp_path / "link.json"
    link.symlink_to(tmp_path / "state.json")
    write_state(link, STATE)
    assert link.is_symlink()
    assert read_state(set_aside(link)) == STATE
    assert set_aside(link) is None
    with pytest.raises(OutputError, match="not a regular file"):
        set_aside(tmp_path)


def write_until_killed(path):
    for k in range(100_000):
        write_state(path, dataclasses.replace(STATE, t=float(k)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_moment_leaves_a_usable_file(tmp_path):
    path, rng = tmp_path / "state.json", random.Random(1)
    write_state(path, STATE)
    for _ in range(30):
        writer = multiprocessing.get_context("fork").Process(target=write_until_killed, args=[path])
        writer.start()
        time.sleep(rng.uniform(0.005, 0.03))
        writer.kill()
        writer.join()
        assert read_state(path).position_ecef_m == STATE.position_ecef_m
    assert len(list(tmp_path.iterdir())) <= 2
