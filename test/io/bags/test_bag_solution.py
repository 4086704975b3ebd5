"""The bag that replay writes, read back by rosbags and rclpy, and by evo where it is installed."""

import shutil
import subprocess
from collections import defaultdict

import numpy as np
import pytest
from bag_fixtures import TYPES, write_mcap
from rosbags.interfaces import QosDurability
from rosbags.rosbag2 import Reader
from scipy.spatial.transform import Rotation

from polar_nav.cli.main import main
from polar_nav.core.layouts import ALIGNING
from polar_nav.io.bags.bag import Bag
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.messages import encode, names
from polar_nav.io.messages.stamps import seconds
from polar_nav.io.messages.topics import OUTPUT_TOPICS, SolutionEncoder
from polar_nav.io.recording import open_recording
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.ellipsoid import enu_axes
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import POSITION, QUATERNION, VELOCITY, columns

ODD_NS = 37  # finer than a float holds at this date
POLAR_ENTRY = {
    "position": [70, 40, 3000],
    "at": 60,
    "speed": 60,
    "start_time": 1.7e9,
    "imu.grade": "tactical",
    "gnss.std": [0.3, 0.3],
    "legs": [{"duration": 10}, {"duration": 30, "turn": 90}, {"duration": 50, "turn": -90}],
}


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """Return a folder with a replay's outputs, and the same replay's solutions."""
    folder, simulation = tmp_path_factory.mktemp("replayed"), Simulation(POLAR_ENTRY)
    write_bag_recording(folder / "even.mcap", simulation.batches())
    with Bag(folder / "even.mcap") as bag:
        messages = []
        for topic, log_ns, raw in bag.messages(bag.topics):
            if topic == "/imu/data":
                raw = encode.stamped(log_ns + ODD_NS, ("",), [])[:12] + raw[12:]
            messages.append((topic, bag.topics[topic].type, log_ns, raw))
    source = write_mcap(folder / "in.mcap", messages)
    outputs = [part for name in ("out", "out.mcap", "out.tum") for part in ("-o", folder / name)]
    command = ["replay", source, *outputs, "-p", "frequency:=10", "-p", "imu.grade:=tactical"]
    assert main(list(map(str, command))) == 0
    settings = simulation.settings({"frequency": 10})
    with open_recording(source, settings) as recording:
        (batch,) = recording.batches()
    return folder, Navigator(settings, covariance=True).process(batch)


@pytest.fixture(scope="module")
def topics(replayed):
    found = defaultdict(list)
    with Reader(replayed[0] / "out") as reader:
        for connection, _, raw in reader.messages():
            found[connection.topic].append(TYPES.deserialize_cdr(raw, connection.msgtype))
    return found


def values(messages, path, fields="xyz"):
    for name in path.split("."):
        messages = [getattr(message, name) for message in messages]
    return np.array([[getattr(message, field) for field in fields] for message in messages])


def test_the_file_and_the_folder_hold_the_nodes_topics(replayed):
    contents = []
    for name in ("out", "out.mcap"):
        with Reader(replayed[0] / name) as reader:
            contents.append([(c.topic, log_ns, raw) for c, log_ns, raw in reader.messages()])
            durability = {
                c.topic: c.ext.offered_qos_profiles[0].durability for c in reader.connections
            }
        assert set(durability) >= {"/" + topic.name for topic in OUTPUT_TOPICS} | {
            "/tf",
            "/diagnostics",
        }
        latched = {t for t, kind in durability.items() if kind == QosDurability.TRANSIENT_LOCAL}
        assert latched == {"/navigation_frame", "/tf_static"}
    assert contents[0] == contents[1] != []


def test_outputs_carry_the_imus_stamp_to_the_nanosecond(replayed, topics):
    for topic in ("/odometry/filtered", "/odometry/earth", "/gps/filtered", "/imu/grid"):
        sec, nanosec = values(topics[topic], "header.stamp", ("sec", "nanosec")).T
        assert (nanosec % 1000 == ODD_NS).all()
        assert np.array_equal(seconds(sec * 10**9 + nanosec), replayed[1].rows["t"])


def test_poses_agree_in_every_frame(replayed, topics):
    rows = replayed[1].rows
    (earth_to_map,) = (message.transforms[0] for message in topics["/tf_static"])
    assert (earth_to_map.header.frame_id, earth_to_map.child_frame_id) == ("earth", "map")
    origin_m = values([earth_to_map], "transform.translation")
    axes = Rotation.from_quat(values([earth_to_map], "transform.rotation", "xyzw")[0])
    assert np.abs(axes.as_matrix().T - enu_axes(rows["lat"][0], rows["lon"][0])).max() < 1e-4

    body = Rotation.from_quat(columns(rows, QUATERNION))
    in_map = values(topics["/odometry/filtered"], "pose.pose.position")
    assert np.abs(origin_m + axes.apply(in_map) - columns(rows, POSITION)).max() < 1e-6
    turn = Rotation.from_quat(values(topics["/odometry/filtered"], "pose.pose.orientation", "xyzw"))
    assert (body.inv() * axes * turn).magnitude().max() < 1e-9
    tf = [message.transforms[0] for message in topics["/tf"]]
    assert np.array_equal(values(tf, "transform.translation"), in_map)

    earth = topics["/odometry/earth"]
    assert np.abs(values(earth, "pose.pose.position") - columns(rows, POSITION)).max() < 1e-6
    assert body.apply(values(earth, "twist.twist.linear")) == pytest.approx(columns(rows, VELOCITY))
    assert [fix.latitude for fix in topics["/gps/filtered"]] == rows["lat"].tolist()
    imu = topics["/imu/grid"]
    assert np.array_equal(values(imu, "angular_velocity"), columns(rows, ("wx", "wy", "wz")))
    assert np.array_equal(values(imu, "linear_acceleration"), columns(rows, ("ax", "ay", "az")))


def test_the_frame_is_named_at_each_change_and_in_the_covariance(replayed, topics):
    assert [message.data for message in topics["/navigation_frame"]] == ["geographic", "grid"]
    for k, frame in ((0, "geographic"), (-1, "grid")):
        message = topics["/covariance"][k]
        assert message.layout.dim[0].label == frame
        assert message.data[: message.layout.data_offset] == [replayed[1].rows["t"][k]]
        matrix = message.data[message.layout.data_offset :].reshape(15, 15)
        assert np.array_equal(matrix, replayed[1].covariance[k])


def test_while_aligning_heading_is_withheld_and_its_variance_huge(replayed, topics):
    rows = replayed[1].rows
    aligning = rows["status"] == ALIGNING
    assert 0 < aligning.sum() < len(rows)
    for kind in ("grid", "true"):
        published = [message.data for message in topics[f"/heading/{kind}"]]
        assert published == rows[f"{kind}_heading"][~aligning].tolist()
    for variance in (
        np.array([message.pose.covariance[35] for message in topics["/odometry/filtered"]]),
        np.array([message.orientation_covariance[8] for message in topics["/imu/grid"]]),
    ):
        assert variance[aligning].min() > 3.0 and variance[~aligning].max() < 0.3


def test_nothing_is_given_in_map_without_a_datum(replayed):
    one = replayed[1]._replace(rows=replayed[1].rows[:1], covariance=replayed[1].covariance[:1])
    encoder = SolutionEncoder(Simulation(POLAR_ENTRY).settings({"earth_frame": "/ecef"}))
    assert encoder.encode("odometry/filtered", one, [5]) == [None]
    (raw,) = encoder.encode("odometry/earth", one, [5])
    assert TYPES.deserialize_cdr(raw, names.ODOMETRY).header.frame_id == "ecef"


def test_grid_attitude_is_withheld_where_the_grid_is_singular():
    settings = Settings({"initial.position": [0, 90, 0], "initial.attitude_deg": [0, 0, 0]})
    solution = Navigator(settings, covariance=True).add_imu(1.0, (0, 0, 0), (0, 0, 9.78))
    encoder = SolutionEncoder(settings)
    withheld = [
        t
        for t in ("imu/grid", "heading/grid", "heading/true")
        if encoder.encode(t, solution, [0]) == [None]
    ]
    assert withheld == ["imu/grid", "heading/grid"]


def test_rclpy_deserializes_every_message(replayed):
    serialization = pytest.importorskip("rclpy.serialization")
    pytest.importorskip("tf2_msgs.msg")
    from polar_nav.ros.endpoints import message_class

    checked = set()
    with Reader(replayed[0] / "out") as reader:
        for connection, _, raw in reader.messages():
            message = serialization.deserialize_message(raw, message_class(connection.msgtype))
            assert 0 <= len(serialization.serialize_message(message)) - len(raw) < 4
            checked.add(connection.topic)
    assert checked == {"/tf", "/tf_static", "/diagnostics", *(f"/{t.name}" for t in OUTPUT_TOPICS)}


@pytest.mark.skipif(not shutil.which("evo_traj"), reason="evo is not installed")
def test_evo_reads_the_bag_and_the_tum_file_alike(replayed, tmp_path):
    folder = replayed[0]
    # evo keeps its settings in the home folder, and may belong to another Python environment.
    environment = {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin"}
    for source in (["bag2", folder / "out", "/odometry/filtered"], ["tum", folder / "out.tum"]):
        command = [shutil.which("evo_traj"), *source, "--save_as_tum"]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    first, second = sorted(map(np.loadtxt, tmp_path.glob("*.tum")), key=len)
    assert len(second) == len(replayed[1].rows)
    assert np.abs(first[:, :4] - second[-len(first) :, :4]).max() < 1e-5
