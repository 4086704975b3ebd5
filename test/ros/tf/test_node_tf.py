"""The frames of REP 105, on real /tf and /tf_static."""

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("tf2_msgs.msg")

from bench import in_arrival_order
from journeys import drive, parameters
from messages import ecef, matrix_of, message_of, positions, time_of, transform_of
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.settings.values import Settings
from polar_nav.ros.endpoints import LATCHED_QOS


def pose(xyz, rpy_deg=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = euler2mat(*np.radians(rpy_deg)), xyz
    return matrix


def links(messages, parent):
    return [t for m in messages for t in m.transforms if t.header.frame_id == parent]


def test_earth_to_map_to_base_link_is_the_pose_in_earth_wherever_the_datum_is(bench):
    simulation = drive(duration_s=4)
    bench.start(parameters(simulation))
    dynamic = bench.listen(TFMessage, "/tf")
    odometry = bench.listen(Odometry, "odometry/earth")
    items = [message_of(reading) for reading in in_arrival_order(simulation.batch())]
    bench.play(items[:100])
    static = bench.listen(TFMessage, "/tf_static", latched=True)  # a late listener
    bench.until(lambda: static)
    bench.play([("set_datum", NavSatFix(latitude=90.0))])
    bench.play(items[100:])
    bench.until(lambda: len(dynamic) == len(odometry) == 201 and len(static) == 2)

    for earth_to_map, k in zip(links(static, "earth"), (0, -1), strict=True):
        map_to_base = links(dynamic, "map")[k]
        assert (earth_to_map.child_frame_id, map_to_base.child_frame_id) == ("map", "base_link")
        assert map_to_base.header.stamp == odometry[k].header.stamp
        chained = matrix_of(earth_to_map) @ matrix_of(map_to_base)
        np.testing.assert_allclose(chained, matrix_of(odometry[k]), rtol=0, atol=1e-6)
    np.testing.assert_allclose(matrix_of(earth_to_map)[:3, 3], [0, 0, 6356752.314], atol=1e-3)


def test_where_another_node_owns_odom_the_map_leads_to_odom(bench):
    simulation = drive({"imu.grade": "perfect", "gnss.rate": 0})
    batch, given = simulation.batch(), parameters(simulation, datum=[78.0, 15.0, 20.0])
    bench.start(given)
    dynamic = bench.listen(TFMessage, "/tf")
    odometry = bench.listen(Odometry, "odometry/filtered")
    footprint_to_base, map_to_odom = pose([0.1, 0, 0.3]), pose([30, -20, 1], [0, 0, 100])
    static = TFMessage(transforms=[transform_of("base_footprint", "base_link", footprint_to_base)])
    bench.advertise(TFMessage, "/tf_static", LATCHED_QOS).publish(static)
    bench.advertise(TFMessage, "/tf", subscribers=2)

    # The other node is right but for its origin, is 70 ms behind, and stops after 8 s.
    def odom_message(t):
        row = simulation.truth(np.array([t]))[0]
        in_earth = np.eye(4)
        in_earth[:3, :3] = quat2mat([row[name] for name in ("qw", "qx", "qy", "qz")])
        in_earth[:3, 3] = row["x"], row["y"], row["z"]
        in_odom = np.linalg.solve(earth_to_map @ map_to_odom, in_earth)
        matrix = in_odom @ np.linalg.inv(footprint_to_base)
        return TFMessage(transforms=[transform_of("odom", "base_footprint", matrix, t)])

    statics = bench.listen(TFMessage, "/tf_static", latched=True)
    earth_to_map = matrix_of(bench.until(lambda: links(statics, "earth"))[0])
    items = []
    for k, row in enumerate(batch.imu.tolist()):
        items.append(message_of(row))
        if k % 5 == 0 and 5 <= k < 400:
            items.append(("/tf", odom_message(row[0] - 0.07)))
    bench.play(items)
    bench.until(lambda: len(odometry) == len(batch.imu))
    bench.report(lambda status, _: "No odom → base_link transform" in status.message)

    published = [t for t in links(dynamic, "map") if time_of(t) > simulation.start_s + 0.5]
    assert {t.child_frame_id for t in published} == {"odom"}
    assert 8.5 < time_of(published[-1]) - simulation.start_s < 9.0
    assert len(published) > 400
    assert max(np.abs(matrix_of(t) - map_to_odom).max() for t in published) < 0.02


def test_a_map_frame_named_odom_is_not_taken_for_another_node(bench):
    simulation = drive(duration_s=2)
    bench.start(parameters(simulation, map_frame="odom"))
    dynamic = bench.listen(TFMessage, "/tf")
    bench.advertise(TFMessage, "/tf")
    items = [message_of(reading) for reading in in_arrival_order(simulation.batch())]
    bench.play(items[:50])
    bench.report()
    bench.play(items[50:])
    bench.until(lambda: len(dynamic) == 101)
    assert {t.child_frame_id for t in links(dynamic, "odom")} == {"base_link"}


def test_the_mounting_comes_from_tf_static_unless_a_parameter_sets_it(bench):
    mounting = {"imu.rpy_deg": [180, 10, 90], "imu.xyz": [0.5, 0.2, 0.1], "gnss.xyz": [-1, 0, 2]}
    simulation = drive(mounting)
    batch, complete = simulation.batch(), parameters(simulation, publish_tf=False)
    given = {name: value for name, value in complete.items() if name not in mounting}
    process = bench.start(given | {"imu.xyz": mounting["imu.xyz"]})
    odometry = bench.listen(Odometry, "odometry/earth")
    items = [message_of(reading) for reading in in_arrival_order(batch)]
    bench.play(items[:20])
    static = [
        transform_of("base_link", "imu_link", pose([9, 9, 9], mounting["imu.rpy_deg"])),
        transform_of("/base_link", "mast", pose([-1, 0, 0], [0, 0, 45])),
        transform_of("mast", "antenna", pose([0, 0, 2])),
    ]
    bench.advertise(TFMessage, "/tf_static", LATCHED_QOS).publish(TFMessage(transforms=static))
    bench.until_logged(process, "The mounting is taken from /tf_static")
    bench.play(items[20:])
    bench.until(lambda: odometry and time_of(odometry[-1]) > batch.imu[-2, 0])

    rows = Navigator(Settings(complete)).process(batch).rows
    assert np.abs(positions(odometry[-500:]) - ecef(rows[-500:])).max() < 1e-6
    assert bench.node.count_publishers("/tf") == 0


@pytest.mark.parametrize("mode", ["map_to_base_link", "map_to_odom"])
def test_a_fixed_mode_holds_whatever_is_heard(bench, mode):
    simulation = drive(duration_s=2)
    bench.start(parameters(simulation) | {"tf.mode": mode})
    dynamic = bench.listen(TFMessage, "/tf")
    odometry = bench.listen(Odometry, "odometry/filtered")
    samples = [message_of(row) for row in simulation.batch().imu.tolist()]
    bench.play(samples[:50])
    bench.advertise(TFMessage, "/tf", subscribers=2)
    bench.settle()
    for topic, sample in samples[50:]:
        link = transform_of("odom", "base_link", np.eye(4), time_of(sample))
        bench.play([("/tf", TFMessage(transforms=[link])), (topic, sample)])
    bench.until(lambda: len(odometry) == 101 and links(dynamic, "map"))
    child, count = ("odom", 51) if mode == "map_to_odom" else ("base_link", 101)
    bench.until(lambda: links(dynamic, "map")[-1].header.stamp == odometry[-1].header.stamp)
    assert [link.child_frame_id for link in links(dynamic, "map")] == [child] * count
    if mode == "map_to_base_link":
        bench.until_logged(bench.processes[0], "Another node also publishes")


def test_tf_is_followed_into_the_namespace_and_a_frame_that_it_lacks_is_named(bench):
    simulation = drive(duration_s=2)
    process = bench.start(parameters(simulation, datum=[78.0, 15.0, 20.0]))
    static = [transform_of("base_link", frame, pose([0, 0, 1])) for frame in ("antenna", "imu")]
    publisher = bench.advertise(TFMessage, "tf_static", LATCHED_QOS)
    publisher.publish(TFMessage(transforms=static))
    dynamic = bench.listen(TFMessage, "tf")
    statics = bench.listen(TFMessage, "tf_static", latched=True)
    bench.send(simulation.batch())
    bench.until(lambda: len(dynamic) == 101 and links(statics, "earth"))
    assert "gnss.xyz [0.0, 0.0, 1.0]" in process.log

    status, _ = bench.report(lambda status, _: "No static transform" in status.message)
    assert "to imu_link" in status.message and "has antenna, base_link, imu" in status.message
    static.append(transform_of("imu", "imu_link", pose([0, 0, 0])))
    publisher.publish(TFMessage(transforms=static))
    bench.report(lambda status, _: "No static transform" not in status.message)
