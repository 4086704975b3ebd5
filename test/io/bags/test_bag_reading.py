import os
import shutil
import sqlite3
import struct

import numpy as np
import pytest
from bag_fixtures import (
    START_NS,
    as_ros1,
    assert_is_drive,
    drive,
    fix_message,
    imu_message,
    read_all,
    write_folder,
    write_mcap,
    write_ros1,
)
from mcap.writer import CompressionType, IndexType
from rosbags import rosbag1
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from polar_nav.errors import InputError
from polar_nav.io.bags.bag import Bag
from polar_nav.io.messages import encode, names
from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.stamps import seconds

LAYOUTS = {
    "zstd": {},
    "lz4": {"compression": CompressionType.LZ4},
    "plain": {"compression": CompressionType.NONE},
    "unchunked": {"use_chunking": False},
    "unindexed": {"index_types": IndexType.NONE, "use_statistics": False},
    "no message index": {"index_types": IndexType.CHUNK},
}


def causes(recording):
    return [notice.cause for notice in recording.notices]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_mcap_of_any_layout(tmp_path, layout):
    path = write_mcap(tmp_path / "a.mcap", drive(4000), **LAYOUTS[layout])
    assert not assert_is_drive(path, 4000).notices


def test_a_long_bag_comes_in_several_batches(tmp_path):
    assert_is_drive(write_mcap(tmp_path / "a.mcap", drive(40_000), chunk_size=1 << 20), 40_000)


@pytest.mark.parametrize("layout", ["zstd", "unchunked"])
def test_a_file_written_topic_by_topic_is_read_by_log_time(tmp_path, layout):
    messages = sorted(drive(4000), key=lambda message: message[0])
    assert_is_drive(write_mcap(tmp_path / "a.mcap", messages, **LAYOUTS[layout]), 4000)


@pytest.mark.parametrize("compression", ["NONE", "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_folders_with_and_without_metadata(tmp_path, storage, compression):
    clutter = [("/camera", "vendor/msg/Frame", START_NS + k, os.urandom(300_000)) for k in range(5)]
    folder = write_folder(tmp_path / "a", clutter + drive(), storage, compression)
    folder = folder.rename(tmp_path / "odd #name?")
    assert {path.name for path in assert_is_drive(folder).files} == {
        path.name for path in folder.iterdir()
    }
    (folder / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    assert_is_drive(folder)
    (folder / "metadata.yaml").unlink()
    assert_is_drive(folder)
    assert_is_drive(next(folder.iterdir()))


def test_a_split_bag_is_read_in_time_order_despite_an_empty_last_part(tmp_path):
    messages = drive()
    for part in range(12):
        write_mcap(tmp_path / f"a_{part}.mcap", messages[part * 90 : part * 90 + 90])
    (tmp_path / "a_12.mcap").touch()
    assert causes(assert_is_drive(tmp_path)) == ["bag_cut_short"]


def test_metadata_says_which_files_belong(tmp_path):
    folder = write_folder(tmp_path / "bag", drive())
    write_mcap(folder / "other.mcap", drive(100))
    assert_is_drive(folder)
    (folder / "other.mcap").unlink()
    (folder / "bag.db3").rename(folder / "renamed.db3")
    assert causes(assert_is_drive(folder)) == ["bag_part_missing"]


def test_ros1_messages_in_either_container(tmp_path):
    unrooted = [(topic.lstrip("/"), *rest) for topic, *rest in drive()]
    assert_is_drive(write_ros1(tmp_path / "a.bag", unrooted))
    messages = [(topic, kind.replace("/msg", ""), *rest) for topic, kind, *rest in as_ros1(drive())]
    assert_is_drive(write_mcap(tmp_path / "a.mcap", messages, profile="ros1"))


@pytest.mark.parametrize("layout", ["zstd", "lz4", "plain", "unchunked"])
@pytest.mark.parametrize("tail", [b"", bytes(4096)])
def test_a_cut_mcap_is_read_up_to_the_cut(tmp_path, layout, tail):
    whole = write_mcap(tmp_path / "a.mcap", drive(), **LAYOUTS[layout]).read_bytes()
    for share in (0.3, 0.55, 0.8, 0.9999):
        (tmp_path / "cut.mcap").write_bytes(whole[: int(share * len(whole))] + tail)
        recording, imu, _, _ = read_all(tmp_path / "cut.mcap")
        assert np.array_equal(imu[:-1, 1], np.arange(len(imu) - 1))
        assert len(imu) >= 1000 * share - 70  # a chunk holds 60
        assert "bag_cut_short" in causes(recording)


def test_the_unfinished_chunk_of_a_cut_mcap_is_kept(tmp_path):
    options = {"chunk_size": 1 << 20, "compression": CompressionType.NONE}
    path = write_mcap(tmp_path / "a.mcap", drive(), **options)
    os.truncate(path, 200_000)
    assert len(read_all(path)[1]) > 500


def test_a_damaged_chunk_is_left_out_with_a_warning(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", drive(), compression=CompressionType.NONE)
    path.write_bytes(path.read_bytes().replace(struct.pack("<d", 500.0), struct.pack("<d", 1e9)))
    recording, imu, _, _ = read_all(path)
    assert 930 < len(imu) < 1000 and imu[:, 1].max() == 999
    assert causes(recording) == ["bag_damaged"]


@pytest.mark.parametrize("share", [0.15, 0.55, 0.999])
def test_a_cut_db3_is_read_up_to_the_cut(tmp_path, share):
    # Long frame ids spill over a page, and these are enough pages for a tree of three levels.
    messages = [imu_message(k, frame_id="x" * (k % 7 * 2000 * (k % 3 == 0))) for k in range(3000)]
    path = write_folder(tmp_path / "a", [*messages, fix_message(0)]) / "a.db3"
    whole, data = read_all(path)[1], path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    recording, imu, _, _ = read_all(path)
    # A message just before the cut may have a page past it.
    assert (share - 0.01) * 3000 < len(imu) and (imu[:-9] == whole[: len(imu) - 9]).all()
    assert (imu == whole[imu[:, 1].astype(int)]).all()
    assert causes(recording)[0] == "bag_cut_short" and sum(recording.counts.values()) <= 2


def test_bags_and_tables_are_read_together(tmp_path):
    messages = drive()
    bags = [
        write_mcap(tmp_path / f"{k}.mcap", [one for one in messages if one[1] == kind])
        for k, kind in enumerate((names.IMU, names.NAV_SAT_FIX))
    ]
    assert_is_drive(bags)
    (table := tmp_path / "ppk.csv").write_text(
        f"t,lat,lon,alt\n{seconds(START_NS) + 0.995},1,2,3\n"
    )
    recording, imu, aids, arrival = read_all([*bags, table])
    assert len(imu) == 1000 and [aid[1:4] for aid in aids] == [(1, 2, 3)] and arrival == [100]
    assert "ppk.csv is used in place of /gps/fix" in recording.notices[0].text


def test_a_ros1_bag_defines_the_types_that_are_not_standard(tmp_path):
    noetic = get_typestore(Stores.ROS1_NOETIC)
    status = (
        "Header header\nuint16 satellites_used\nint32[] satellite_used_prn\n"
        "uint16 satellites_visible\nint32[] a\nint32[] b\nint32[] c\nint32[] d\nint16 status\n"
        "uint16 motion_source\nuint16 orientation_source\nuint16 position_source"
    )
    fix = "Header header\nGPSStatus status\nfloat64[34] numbers\nuint8 position_covariance_type"
    for name, text in (("GPSStatus", status), ("GPSFix", fix)):
        noetic.register(get_types_from_msg(text, f"gps_common/msg/{name}"))
    header = struct.pack("<4I", 0, 1_700_000_001, 0, 0)
    raw = 2 * header + bytes(32) + struct.pack("<34dB", 80.0, 15.0, 9.0, *[0.0] * 31, 0)
    with rosbag1.Writer(tmp_path / "a.bag") as writer:
        for topic, kind, *message in [
            *as_ros1([imu_message(0)]),
            ("/fix", "gps_common/msg/GPSFix", START_NS, raw),
        ]:
            writer.write(writer.add_connection(topic, kind, typestore=noetic), *message)
    assert [aid[:4] for aid in read_all(tmp_path / "a.bag")[2]] == [(1_700_000_001, 80, 15, 9)]


def test_the_journal_of_a_crashed_recorder_is_read_and_left_alone(tmp_path):
    database = sqlite3.connect(write_folder(tmp_path / "live", drive(999)) / "live.db3")
    database.execute("PRAGMA journal_mode=WAL")
    with database:
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)"
        database.execute(insert, imu_message(999)[2:])
    crashed = shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    database.close()
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert_is_drive(crashed)
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


@pytest.mark.parametrize("kind", ["mcap", "db3", "bag"])
def test_any_damage_gives_readings_or_an_input_error(tmp_path, kind):
    source = {
        "mcap": lambda: write_mcap(
            tmp_path / "a", drive(100), **LAYOUTS["plain"], enable_crcs=False
        ),
        "db3": lambda: write_folder(tmp_path / "a", drive(100)) / "a.db3",
        "bag": lambda: write_ros1(tmp_path / "a", drive(100)),
    }[kind]().read_bytes()
    rng, outcomes = np.random.default_rng(2), set()
    for trial in range(150):
        data = np.frombuffer(source, np.uint8).copy()
        data[rng.integers(len(data), size=20)] = rng.integers(256, size=20)
        (tmp_path / "broken").write_bytes(data[: len(data) if trial % 5 else trial].tobytes())
        try:
            outcomes.add(len(read_all(tmp_path / "broken")[1]) > 0)
        except InputError:
            outcomes.add("refused")
    assert {True, "refused"} <= outcomes


@pytest.mark.parametrize(("content", "cause"), [(b"", "is empty"), (b"t,x\n", "is not an MCAP")])
def test_what_is_no_bag_is_named(tmp_path, content, cause):
    (tmp_path / "a.mcap").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_all(tmp_path / "a.mcap")


def test_odd_messages_among_good_ones(tmp_path):
    messages = [imu_message(k, frame_id="f" * k) for k in range(20)]
    numbers = np.zeros(37)
    numbers[13] = 5.0
    messages[5] = (*messages[5][:3], struct.pack(">4xiII4x37d", -3, 7, 1, *numbers))
    messages[6] = (*messages[6][:3], messages[6][3][:-8])
    messages += [fix_message(10), (*fix_message(11)[:3], b"")]
    recording, imu, _, arrival = read_all(write_mcap(tmp_path / "a.mcap", messages))
    assert imu[:, 1].tolist() == [k for k in range(20) if k != 6]
    assert imu[5, 0] == -3 + 7e-9 and arrival == [13]
    assert recording.counts == {"malformed_message": 2}


def test_receive_time_replaces_the_stamps(tmp_path):
    _, imu, aids, _ = read_all(write_mcap(tmp_path / "a.mcap", drive()), {"use_receive_time": True})
    assert (imu[0, 0], aids[0].t) == (seconds(START_NS + 10**6), seconds(START_NS + 35 * 10**6))


@pytest.mark.parametrize("write", [write_mcap, write_ros1])
def test_mounting_comes_from_tf_static(tmp_path, write):
    links = [
        Transform("/base_link", "imu_link", (0.1, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)),
        Transform("imu_link", "/gps", (0.0, 0.5, -1.0), (0.0, 0.0, 0.0, 1.0)),
    ]
    static = [("/tf_static", names.TF_MESSAGE, START_NS, encode.transform(0, k)) for k in links]
    messages = [*static, imu_message(0, frame_id="/imu_link"), fix_message(0)]
    mounting = read_all(write(tmp_path / "a.bag", messages))[0].mounting
    assert np.abs(mounting["imu.rpy_deg"]) == pytest.approx((180, 0, 0))
    assert mounting["gnss.xyz"] == pytest.approx((0.1, -0.5, 1.0))


@pytest.mark.parametrize(
    ("topic", "child", "yaw_deg", "said"),
    [
        ("/r1/tf_static", "imu_link", 180, []),
        ("/tf_static", "imu_link", 180, []),
        ("/r2/tf_static", "imu_link", None, []),
        ("/r1/tf_static", "imu_lnk", None, ["frame_not_in_tf"]),
    ],
)
def test_the_tf_tree_of_the_imus_namespace_is_followed(tmp_path, topic, child, yaw_deg, said):
    link = encode.transform(0, Transform("base_link", child, (0.0,) * 3, (0.0, 0.0, 1.0, 0.0)))
    messages = [(topic, names.TF_MESSAGE, START_NS, link), imu_message(0, "/r1/imu/data")]
    recording = read_all(write_mcap(tmp_path / "a.mcap", messages))[0]
    assert recording.mounting.get("imu.rpy_deg", [None])[-1] == yaw_deg
    assert causes(recording) == said


@pytest.mark.parametrize("name", ["um7_ros2", "husky_ros1.bag"])
def test_real_bags_read_as_in_rosbags(recordings, name):
    expected_imu, expected_fixes = [], []
    types = get_typestore(Stores.ROS2_JAZZY)
    with AnyReader([recordings / name], default_typestore=types) as reader:
        wanted = [c for c in reader.connections if c.topic in ("/imu/data", "/fix")]
        for connection, _, raw in reader.messages(wanted):
            m = reader.deserialize(raw, connection.msgtype)
            t = m.header.stamp.sec + m.header.stamp.nanosec / 1e9
            if connection.topic == "/fix":
                expected_fixes.append((t, m.latitude, m.altitude, len(expected_imu)))
            else:
                expected_imu.append((t, m.angular_velocity.x, m.linear_acceleration.z))
    _, imu, fixes, arrival = read_all(recordings / name)
    assert np.array_equal(imu[:, [0, 1, 6]], expected_imu)
    found = [(f.t, f.lat_deg, f.alt_m, place) for f, place in zip(fixes, arrival, strict=True)]
    assert np.array_equal(found, expected_fixes, equal_nan=True)


def test_the_player_gets_ros1_messages_as_cdr(recordings):
    types = get_typestore(Stores.ROS2_JAZZY)
    with Bag(recordings / "husky_ros1.bag") as bag:
        topic, _, raw = next(bag.messages(["/husky_velocity_controller/odom"]))
        assert types.deserialize_cdr(raw, bag.topics[topic].type).child_frame_id == "base_link"
