"""What a robot's stack takes from the solution: odom, flat poses, and an honest fix status."""

import numpy as np
import pytest
from bag_fixtures import TYPES
from scipy.spatial.transform import Rotation

from polar_nav import Fix, Navigator, Settings, SettingsError
from polar_nav.cli.main import main
from polar_nav.io.bags.bag import Bag
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.messages import names
from polar_nav.io.messages.stamps import nanoseconds
from polar_nav.io.messages.topics import SolutionEncoder
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import POSITION, QUATERNION, columns

ROVER = {
    "position": [89.999, 40, 100],
    "course": 200,
    "speed": 3,
    "imu.grade": "industrial",
    "gnss.std": [0.3, 0.5],
    "gnss.rate": 2,
    "sway.angles": [4, 3, 0],
    "legs": [{"duration": 4}, {"duration": 16, "turn": 170, "speed": 9, "climb": 6}] * 3,
}


def encoded(simulation, topic, kind, batch=None, **given):
    """Return a run's rows, and its messages on one topic."""
    settings = simulation.settings({"frequency": 20, "tf.mode": "both", **given})
    navigator = Navigator(settings, covariance=True)
    solutions = navigator.process(batch or simulation.batch())
    encoder = SolutionEncoder(settings)
    encoder.set_datum(navigator.first_position)
    encoder.follow(solutions)
    raws = encoder.encode(topic, solutions, nanoseconds(solutions.rows["t"]).tolist())
    return solutions.rows, [raw and TYPES.deserialize_cdr(raw, kind) for raw in raws]


def poses(odometry):
    found = [message.pose.pose for message in odometry]
    places = np.array([[p.position.x, p.position.y, p.position.z] for p in found])
    return places, Rotation.from_quat([[getattr(p.orientation, k) for k in "xyzw"] for p in found])


def true_poses(simulation, rows):
    truth = simulation.truth(rows["t"])
    return columns(truth, POSITION), Rotation.from_quat(columns(truth, QUATERNION))


def steps(places, attitudes, count=1):
    """Return how far the body moves and turns in `count` rows, in its own axes."""
    before = attitudes[:-count].inv()
    return before.apply(places[count:] - places[:-count]), before * attitudes[count:]


def test_odom_never_jumps_while_the_map_does():
    simulation = Simulation(ROVER)
    batch = simulation.batch()
    moved = [
        aid._replace(lat_deg=aid.lat_deg - 2e-4) if aid.t > simulation.start_s + 35 else aid
        for aid in batch.aids
        if isinstance(aid, Fix)
    ]
    batch = batch._replace(aids=moved, arrival=None)
    worst = {}
    for topic in ("odometry/local", "odometry/filtered"):
        rows, odometry = encoded(simulation, topic, names.ODOMETRY, batch)
        moves, turns = steps(*poses(odometry))
        true_turns = steps(*true_poses(simulation, rows))[1]
        turn_deg = np.degrees((true_turns.inv() * turns).magnitude()).max()
        worst[topic] = np.linalg.norm(moves, axis=1).max(), turn_deg
    assert worst["odometry/filtered"][0] > 5.0 and worst["odometry/filtered"][1] > 10.0
    assert worst["odometry/local"][0] < 0.6  # 9 m/s is 0.45 m a row
    assert worst["odometry/local"][1] < 0.3


@pytest.mark.parametrize("vibration", [0.0, 0.3])
def test_odom_follows_the_true_motion_and_stays_level(vibration):
    simulation = Simulation(ROVER)
    batch = simulation.batch()
    # In rad/s, near the output's rate, where sampling the gyro would take it for a slow turn.
    batch.imu[:, 3] += vibration * np.cos(2 * np.pi * 20.5 * batch.imu[:, 0])
    start = simulation.initial_state()
    errors = []
    for topic in ("odometry/filtered", "odometry/local"):
        rows, odometry = encoded(simulation, topic, names.ODOMETRY, batch, **start)
        places, attitudes = poses(odometry)
        moves, turns = steps(places, attitudes, 100)
        true_moves, true_turns = steps(*true_poses(simulation, rows), 100)
        off_m = np.linalg.norm(moves - true_moves, axis=1)
        errors.append(np.array([off_m.max(), (true_turns.inv() * turns).magnitude().max()]))
    assert (errors[1] < 1.2 * errors[0]).all()  # over 5 s it is as good as the pose in map
    assert np.abs(places[0]).max() == 0.0
    _, pitch_deg, roll_deg = attitudes.as_euler("ZYX", degrees=True).T
    assert np.abs([roll_deg - rows["roll"], pitch_deg + rows["pitch"]]).max() < 1.0
    variances = np.array([message.pose.covariance[::7] for message in odometry])
    assert (np.diff(variances[:, [0, 1, 2, 5]], axis=0) >= 0).all() and (variances[1:] > 0).all()


def test_a_flat_pose_keeps_x_y_and_yaw_in_messages_and_files(tmp_path):
    simulation = Simulation(ROVER, {"legs": ROVER["legs"][:2]})
    write_bag_recording(tmp_path / "in.mcap", simulation.batches())
    tracks = {}
    for is_flat in (False, True):
        outputs = [f"-o{tmp_path / f'{is_flat}.{kind}'}" for kind in ("tum", "mcap")]
        given = [f"-ptwo_d_mode:={is_flat}", "-ptf.mode:=both", "-pfrequency:=5"]
        assert main(["replay", str(tmp_path / "in.mcap"), *outputs, *given]) == 0
        tracks[is_flat] = np.loadtxt(tmp_path / f"{is_flat}.tum")
    full, flat = tracks[False], tracks[True]
    assert np.ptp(full[:, 3]) > 4.0 and not flat[:, 3:6].any()
    assert (flat[:, :3] == full[:, :3]).all()
    yaws = [Rotation.from_quat(track[:, 4:]).as_euler("ZYX")[:, 0] for track in (full, flat)]
    np.testing.assert_allclose(*yaws, atol=1e-9)

    with Bag(tmp_path / "True.mcap") as bag:
        filtered, local, earth, tf = (
            [TYPES.deserialize_cdr(raw, bag.topics[t].type) for *_, raw in bag.messages([t])]
            for t in ("/odometry/filtered", "/odometry/local", "/odometry/earth", "/tf")
        )
    np.testing.assert_allclose(poses(filtered)[0], flat[:, 1:4], atol=1e-6)
    assert not poses(local)[0][:, 2].any() and np.ptp(poses(earth)[0][:, 2]) > 4.0
    assert np.linalg.eigvalsh(filtered[-1].pose.covariance.reshape(6, 6)).min() > 0.0
    assert [link.child_frame_id for link in tf[-1].transforms] == ["base_link", "odom"]


@pytest.mark.parametrize("known_start", [True, False], ids=["coasting", "aligning"])
def test_no_fix_is_claimed_in_an_outage(known_start):
    simulation = Simulation(ROVER, {"legs": [{"duration": 90}], "gnss.outages": [[10, 70]]})
    start = simulation.initial_state() if known_start else {}
    rows, fixes = encoded(simulation, "gps/filtered", names.NAV_SAT_FIX, frequency=1, **start)
    since_s, status = rows["t"] - simulation.start_s, np.array([f.status.status for f in fixes])
    assert set(status[(since_s > 14) & (since_s < 80)]) == {-1}
    assert set(status[((since_s > 1) & (since_s < 10)) | (since_s > 85)]) == {0}


@pytest.mark.parametrize("odom_frame", ["", "map", "/base_link"])
def test_a_mode_that_needs_odom_is_refused_without_it(odom_frame):
    with pytest.raises(SettingsError, match="needs an odom_frame"):
        SolutionEncoder(Settings({"tf.mode": "both", "odom_frame": odom_frame}))
