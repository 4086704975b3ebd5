"""Small bags written by rosbags and the mcap library, which share no code with our reader."""

import mcap.writer
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from polar_nav.io.messages import encode, names
from polar_nav.io.messages.stamps import seconds
from polar_nav.io.recording import open_recording
from polar_nav.navigation.settings.values import Settings

START_NS = 1_700_000_000_123_456_789
TYPES = get_typestore(Stores.ROS2_JAZZY)


def imu_message(k, topic="/imu/data", frame_id="imu_link"):
    """Sample k of a 100 Hz IMU, logged 1 ms after its stamp. Its x rate is k."""
    numbers = np.zeros(37)
    numbers[13:16], numbers[25:28] = (k, 0.2, 0.3), (np.sin(k), 0.5, 9.8)
    stamp_ns = START_NS + k * 10_000_000
    return topic, names.IMU, stamp_ns + 1_000_000, encode.stamped(stamp_ns, (frame_id,), numbers)


def fix_message(k, topic="/gps/fix", lat_deg=80.0, restamp_ns=0, frame_id="gps"):
    """The fix at sample k, logged 35 ms after its stamp and so behind four samples."""
    stamp_ns = START_NS + k * 10_000_000
    numbers = [lat_deg, k * 1e-6, 100.0, *np.eye(3).ravel()]
    raw = encode.nav_sat_fix(stamp_ns + restamp_ns, frame_id, numbers)
    return topic, names.NAV_SAT_FIX, stamp_ns + 35_000_000, raw


def drive(samples=1000):
    messages = [imu_message(k) for k in range(samples)]
    messages += [fix_message(k) for k in range(0, samples - 4, 20)]
    return sorted(messages, key=lambda message: message[2])


def write_mcap(path, messages, profile="ros2", **options):
    with path.open("wb") as file:
        writer = mcap.writer.Writer(file, **{"chunk_size": 20_000} | options)
        writer.start(profile)
        channels = {}
        for topic, type_name, log_ns, raw in messages:
            if topic not in channels:
                schema = writer.register_schema(type_name, f"{profile}msg", b"")
                encoding = "cdr" if profile == "ros2" else "ros1"
                channels[topic] = writer.register_channel(topic, encoding, schema)
            writer.add_message(channels[topic], log_ns, raw, log_ns)
        writer.finish()
    return path


def write_folder(path, messages, storage="SQLITE3", compression="NONE"):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, type_name, log_ns, raw in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, type_name, msgdef="not a definition", rihs01="RIHS01_" + "0" * 64
                )
            writer.write(connections[topic], log_ns, raw)
    return path


def as_ros1(messages):
    return [
        (*message[:3], bytes(TYPES.cdr_to_ros1(message[3], message[1]))) for message in messages
    ]


def write_ros1(path, messages):
    noetic = get_typestore(Stores.ROS1_NOETIC)
    noetic.register(
        get_types_from_msg("geometry_msgs/TransformStamped[] transforms", names.TF_MESSAGE)
    )
    with rosbag1.Writer(path) as writer:
        connections = {}
        for topic, type_name, log_ns, raw in as_ros1(messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=noetic)
            writer.write(connections[topic], log_ns, raw)
    return path


def read_all(path, values=None, **topics):
    """Return the closed recording, its samples, its aids and their places among the samples."""
    samples, aids, arrival = np.empty((0, 7)), [], []
    with open_recording(path, Settings(values), topics) as recording:
        for batch in recording.batches():
            aids += batch.aids
            arrival += [len(samples) + place for place in batch.arrival]
            samples = np.vstack((samples, batch.imu))
    return recording, samples, aids, arrival


def assert_is_drive(path, samples=1000):
    recording, imu, aids, arrival = read_all(path)
    k = np.arange(samples)
    assert np.array_equal(imu[:, 0], seconds(START_NS + k * 10_000_000))
    assert np.array_equal(imu[:, [1, 4]], np.column_stack((k, np.sin(k))))
    assert (imu[:, [2, 3, 5, 6]] == (0.2, 0.3, 0.5, 9.8)).all()
    assert [fix.t for fix in aids] == imu[: samples - 4 : 20, 0].tolist()
    assert arrival == list(range(4, samples, 20))
    assert recording.progress == 1.0
    return recording
