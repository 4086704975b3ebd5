"""The sensors that `sensors` names, live."""

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")
pytest.importorskip("tf2_msgs.msg")

from bench import in_arrival_order
from journeys import drive, parameters
from messages import ecef, message_of, positions, transform_of
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage
from transforms3d.euler import euler2mat

from polar_nav import Fix, Named, Navigator
from polar_nav.cli.main import main
from polar_nav.io.state_file import read_state
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.io.tables.csv_solution import read_solution
from polar_nav.ros.endpoints import LATCHED_QOS

BEACON = [78.001, 15.01, 0.0]
SENSORS = {
    "sensors": ["spare", "usbl", "slam", "pinger"],
    "spare": {"type": "gnss", "rate": 2, "std": [0.5, 1], "xyz": [-4, 0, 3]},
    "usbl": {"type": "position", "std": [0.5, 0.5]},
    "slam": {"type": "pose", "xyz": [1, 0, 0.5], "rpy_deg": [0, 0, 90]},
    "pinger": {"type": "range", "beacon": BEACON, "std": 1.0},
}
TOPICS = {
    "spare.topic": "spare/gps/fix",
    "usbl.topic": "usbl/gps/fix",
    "slam.topic": "slam/odometry",
    "pinger.topic": "pinger/range",
    "pinger.beacon": "buoy/gps/fix",
}
FROM_TF = ("spare.xyz", "slam.xyz", "slam.rpy_deg")


def link(given, sensor):
    pose = np.eye(4)
    pose[:3, :3] = euler2mat(*np.radians(given.get(f"{sensor}.rpy_deg", [0, 0, 0])))
    pose[:3, 3] = given.get(f"{sensor}.xyz", 0.0)
    return transform_of("base_link", f"{sensor}_link", pose)


def test_two_receivers_a_position_a_pose_and_a_range_give_what_replay_gives(bench, tmp_path):
    simulation = drive(SENSORS, duration_s=6)
    batch, complete = simulation.batch(), parameters(simulation)
    live = {name: value for name, value in (complete | TOPICS).items() if name not in FROM_TF}
    # One file declares the sensors, and another sets their parameters.
    own = {name: live.pop(name) for name in TOPICS}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": own}}))
    state_file = tmp_path / "state.json"
    live["state.file"] = str(state_file)
    process = bench.start(live, "--params-file", tmp_path / "own.yaml")
    odometry = bench.listen(Odometry, "odometry/earth")
    static = TFMessage(transforms=[link(complete, sensor) for sensor in ("spare", "slam")])
    bench.advertise(TFMessage, "/tf_static", LATCHED_QOS).publish(static)
    bench.play([message_of(Named("buoy", Fix(simulation.start_s, *BEACON)))])
    bench.play(map(message_of, in_arrival_order(batch)))

    write_csv_recording(tmp_path / "drive", [batch], settings=simulation.settings())
    (tmp_path / "all.yaml").write_text(yaml.safe_dump(complete))
    files = [tmp_path / "drive", "--params", tmp_path / "all.yaml", "-o", tmp_path / "out.csv"]
    assert main(["replay", *map(str, files)]) == 0
    rows = read_solution(tmp_path / "out.csv", print)
    bench.until(lambda: len(odometry) == len(rows))
    assert np.abs(positions(odometry) - ecef(rows))[50:].max() < 1e-4  # a Range is a float32
    unnamed = batch._replace(aids=[aid for aid in batch.aids if type(aid) is Fix], arrival=None)
    assert np.abs(ecef(Navigator(complete).process(unnamed).rows) - ecef(rows)).max() > 0.05

    _, values = bench.report()
    assert values["aided_by"] == "gnss+spare+usbl+slam+pinger"
    assert all(values[f"source.{name}.state"] == "fused" for name in SENSORS["sensors"])
    process.stop()
    assert "pinger.scale" in {learnt.name for learnt in read_state(state_file).calibration}
