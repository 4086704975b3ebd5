"""The sensors that `sensors` names, through the commands."""

import csv
import shlex
import shutil

import numpy as np
import pytest
import yaml
from bag_fixtures import imu_message, write_mcap
from drives import needs_numba
from log_fixtures import read, write_resting_imu, write_table

from polar_nav import Batch, Settings
from polar_nav.cli.made_recording import writable
from polar_nav.cli.main import main
from polar_nav.errors import InputError
from polar_nav.io.messages import encode, names
from polar_nav.io.messages.decode import Transform
from polar_nav.io.recording import open_recording
from polar_nav.navigation.sources import SOURCES, messages

SCENARIO = {
    "position": [82, 10, 0],
    "speed": 3,
    "legs": [{"duration": 12, "turn": 60}],
    "imu": {"grade": "tactical", "rate": 20},
    "sensors": ["aft", "gyro", "usbl", "lbl", "slam"],
    "aft": {"type": "gnss", "xyz": [-4, 0, 3]},
    "gyro": {"type": "heading"},
    "usbl": {"type": "position"},
    "lbl": {"type": "range", "beacon": [82.002, 10.01, -200]},
    "slam": {"type": "pose", "rate": 5},
}
SLAM = {"sensors": ["slam"], "slam.type": "pose"}
POSES = [[100.5 + k, k, 2.0, -0.5, 0.0, 0.0, 0.6, 0.8] for k in range(3)]


def run(capsys, *words):
    assert main([str(word) for word in words]) == 0
    return capsys.readouterr().out


def advised(text):
    """Return the input and the parameters of the replay command that was printed."""
    _, _, path, _, _, *parameters = shlex.split(text.splitlines()[-1])
    return [path, *parameters]


def simulated(capsys, path):
    scenario = path.with_name("scenario.yaml")
    scenario.write_text(yaml.safe_dump(SCENARIO))
    return advised(run(capsys, "simulate", scenario, "-o", path))


def replayed(capsys, tmp_path, *words):
    text = run(capsys, "replay", *words, "-o", tmp_path / "out.csv")
    return list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines())), text


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "run").mkdir()
    write_resting_imu(folder / "imu.csv", 100.0, 50)
    write_table(folder / "gnss.csv", "t,lat,lon,alt", [[100.0 + k, 80, 10, 0] for k in range(5)])
    return folder


@pytest.mark.parametrize(
    ("name", "header", "separator"),
    [
        ("slam.csv", "t,x,y,z,qx,qy,qz,qw", ","),
        ("slam.tum", "", " "),
        ("slam.tum", "# timestamp tx ty tz qx qy qz qw", " "),
    ],
)
def test_poses_come_from_a_table_or_a_tum_file(folder, name, header, separator):
    write_table(folder / name, header, POSES, separator)
    assert [list(pose.reading) for pose in read(folder, SLAM).aids["slam"]] == POSES


def test_a_missing_file_is_named_unless_the_sensor_is_left_out(folder):
    with pytest.raises(InputError, match=r"no readings of 'slam'.* slam.csv or slam.tum"):
        read(folder, SLAM)
    assert read(folder, SLAM, without=["slam"]).aids.keys() == {"fix"}


def test_a_table_that_no_sensor_claims_is_not_passed_over_in_silence(folder):
    table = write_table(folder / "slam.csv", "t,x,y,z,qx,qy,qz,qw", POSES)
    assert (
        "not read: slam.csv" in read(folder).said() and "slam.csv" not in read(folder, SLAM).said()
    )
    with pytest.raises(InputError, match="listed in `sensors`"):
        read([folder, table])
    with pytest.raises(InputError, match="list one in `sensors`"):
        read([folder, shutil.copy(folder / "gnss.csv", folder.with_name("aft.csv"))])


def test_a_missing_topic_is_named_unless_it_is_not_needed(tmp_path):
    bag = write_mcap(tmp_path / "a.mcap", [imu_message(k) for k in range(300)])
    given = SLAM | {"slam.topic": "lidar/odometry"}
    with pytest.raises(InputError, match=r"/lidar/odometry, given by slam.topic, is not in"):
        read(bag, given)
    assert not read(bag, given, without=["slam"]).aids
    poses = [[1_700_000_001.0 + k / 2, *pose[1:]] for k, pose in enumerate(POSES)]
    assert (
        len(read([bag, write_table(tmp_path / "slam.tum", "", poses, " ")], given).aids["slam"])
        == 3
    )


def test_a_bags_static_transforms_mount_a_named_sensor(tmp_path):
    _, _, log_ns, _ = imu_message(0)
    pose = np.zeros(7 + 36 + 6 + 36)
    pose[6] = 1.0
    link = Transform("base_link", "lidar", (0.5, 0.0, 1.0), (0.0, 0.0, 1.0, 0.0))
    records = [
        ("/tf_static", names.TF_MESSAGE, log_ns, encode.transform(log_ns, link)),
        ("/slam", names.ODOMETRY, log_ns, encode.stamped(log_ns, ("slam_map", "lidar"), pose)),
        *map(imu_message, range(10)),
    ]
    log = read(write_mcap(tmp_path / "a.mcap", records), SLAM | {"slam.topic": "slam"})
    assert log.recording.mounting["slam.xyz"] == (0.5, 0.0, 1.0)
    assert np.abs(log.recording.mounting["slam.rpy_deg"]) == pytest.approx((0, 0, 180))


@pytest.mark.parametrize(("reference", "kept_m_s"), [("ground", [0.0, 2.0]), ("fluid", [1.0, 2.0])])
def test_a_ping_is_never_written_as_if_it_had_another_track(folder, reference, kept_m_s):
    settings = Settings({"body_velocity.reference": reference})
    reading = SOURCES["body_velocity"].topic.reader(messages.DVL, settings)
    pings = [
        reading(1.0, messages.Ping(messages.Vector((float(k), 0.5, 0.0)), True, is_water_track))
        for k, is_water_track in enumerate((False, True, None))
    ]
    with open_recording(folder, settings) as recording:
        (batch,) = writable([Batch(np.zeros((3, 7)), pings, [0, 1, 2])], settings, recording)
    assert [ping.x_m_s for ping in batch.aids] == batch.arrival == kept_m_s
    assert [notice.cause for notice in recording.notices] == ["reading_not_plain"]


@needs_numba
def test_a_bag_and_a_folder_replay_alike_and_each_sensor_can_be_left_out(capsys, tmp_path):
    folder, bag = (simulated(capsys, tmp_path / name) for name in ("run", "run.mcap"))
    (rows, text), (bag_rows, _) = (replayed(capsys, tmp_path, *words) for words in (folder, bag))
    assert rows[-1]["aided_by"] == bag_rows[-1]["aided_by"] == "gnss+aft+usbl+lbl+slam"
    for axis in "xyz":
        assert float(rows[-1][axis]) == pytest.approx(float(bag_rows[-1][axis]), abs=1e-3)
    assert all(f"{name}: fused" in text for name in SCENARIO["sensors"])

    rows, _ = replayed(capsys, tmp_path, *bag, "--without", "slam", "lbl", "--outage", "4:99")
    assert rows[-1]["aided_by"] == "usbl"


@needs_numba
def test_a_relocated_recording_keeps_its_sensors_and_each_has_a_lane(capsys, tmp_path):
    words = simulated(capsys, tmp_path / "run")
    moved = advised(run(capsys, "relocate", *words, "--to", "-70,100", "-o", tmp_path / "moved"))
    rows, text = replayed(capsys, tmp_path, *moved, "--smooth", "-o", tmp_path / "a.html")
    assert rows[-1]["aided_by"] == "gnss+aft+usbl+lbl+slam" and "Warning" not in text
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(f'({name})","bars":' in page for name in SCENARIO["sensors"])
