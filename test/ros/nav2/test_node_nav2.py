"""What Nav2 and mavros ask of the node, as they ask it."""

import math
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("tf2_msgs.msg")
pytest.importorskip("bond.msg", reason="bond_msgs are not installed")
pytest.importorskip("robot_localization.srv", reason="robot_localization_srvs are not installed")

from bench import in_arrival_order
from bond.msg import Status
from geographic_msgs.msg import GeoPoint
from geometry_msgs.msg import Point, PoseWithCovarianceStamped
from journeys import drive, parameters
from messages import matrix_of, message_of, time_of, transform_of, xyz
from nav_msgs.msg import Odometry
from robot_localization import srv
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64
from tf2_msgs.msg import TFMessage

PRESET = Path(__file__).parents[3] / "config" / "nav2.yaml"
POLE_RADIUS_M = 6_399_593.626  # WGS-84's radius of curvature there, a² / b


def test_the_preset_gives_a_flat_unbroken_chain_once_the_heading_is_known(bench):
    climb = {"duration": 12, "climb": 5}
    simulation = drive({"legs": [climb], "gnss.outages": [[7, 9]]})
    given = parameters(simulation, known_start=False, transform_time_offset=0.25)
    bench.start(given, "--params-file", PRESET)
    tf = bench.listen(TFMessage, "/tf")
    in_map, in_odom = (bench.listen(Odometry, f"odometry/{n}") for n in ("filtered", "local"))
    poses = bench.listen(PoseWithCovarianceStamped, "pose/filtered")
    fixes = bench.listen(NavSatFix, "gps/filtered")
    from_ll = bench.node.create_client(srv.FromLL, "fromLL")
    other_node = bench.advertise(TFMessage, "/tf", subscribers=2)
    bench.settle()
    assert not from_ll.service_is_ready()  # Nav2 waits for it, and would take a zero for a place

    items = [message_of(reading) for reading in in_arrival_order(simulation.batch())]
    bench.play(items[:150])
    bench.until(lambda: in_map and time_of(in_map[-1]) == time_of(items[149][1]))
    guesses = len(in_map)
    bench.play([("set_heading", Float64(data=40.0)), *items[150:]])
    bench.until(lambda: fixes and time_of(fixes[-1]) == time_of(items[-1][1]))
    bench.until(
        lambda: len(tf) == len(in_map) == len(in_odom) == guesses + len(poses) == len(fixes)
    )

    assert guesses > 50 and {len(message.transforms) for message in tf[:guesses]} == {1}
    for message, pose, *odometry in zip(
        tf[guesses:], poses, in_map[guesses:], in_odom[guesses:], strict=True
    ):
        odom_to_base, map_to_odom = message.transforms
        assert (
            time_of(odom_to_base)
            == time_of(pose)
            == pytest.approx(time_of(map_to_odom) - 0.25, abs=1e-6)
        )
        chain = matrix_of(map_to_odom) @ matrix_of(odom_to_base)
        np.testing.assert_allclose(chain, matrix_of(odometry[0]), atol=1e-9)
        np.testing.assert_allclose(matrix_of(odom_to_base), matrix_of(odometry[1]), atol=1e-9)
        np.testing.assert_allclose(chain[2], [0, 0, 1, 0], atol=1e-12)
        assert pose.pose == odometry[0].pose
    frames = [(t.header.frame_id, t.child_frame_id) for t in tf[-1].transforms]
    assert frames == [("odom", "base_footprint"), ("map", "odom")]
    yaws = np.unwrap([np.arctan2(*matrix_of(message)[1::-1, 0]) for message in in_odom])
    assert np.abs(np.diff(yaws)).max() < 0.01
    assert (fixes[guesses].status.status, fixes[-1].status.status) == (0, -1)

    here = GeoPoint(latitude=fixes[-1].latitude, longitude=fixes[-1].longitude, altitude=0.0)
    goal = bench.call(srv.FromLL, "fromLL", ll_point=here).map_point
    np.testing.assert_allclose(xyz(goal), xyz(in_map[-1].pose.pose.position), atol=1e-3)

    assert "Another node" not in bench.report()[0].message  # it has heard only itself
    other_node.publish(TFMessage(transforms=[transform_of("odom", "base_footprint", np.eye(4))]))
    bench.report(lambda status, _: "Another node also publishes" in status.message)


def test_goals_are_converted_on_the_pole_and_the_manager_hears_a_heartbeat(bench):
    process = bench.start({"datum": [90.0, 0.0, 100.0], "autostart": False}, wait=False)
    beats = bench.listen(Status, "bond")
    assert bench.change("CONFIGURE")
    assert not beats
    assert bench.change("ACTIVATE")
    bench.until(lambda: len(beats) >= 3)
    assert {(beat.id, beat.active) for beat in beats} == {("polar_nav", True)}

    # On the pole with a longitude of 0, x is along 90°E and y along 180°.
    angle = math.radians(0.01)
    out_m, down_m = (POLE_RADIUS_M + 100) * math.sin(angle), POLE_RADIUS_M * (1 - math.cos(angle))
    cases = [
        ((90.0, 123.0, 105.0), (0.0, 0.0, 5.0)),
        ((89.99, 90.0, 100.0), (out_m, 0.0, -down_m)),
        ((89.99, -180.0, 100.0), (0.0, out_m, -down_m)),
        ((89.99, 0.0, math.nan), (0.0, -out_m, -down_m)),
        ((91.0, 0.0, 0.0), (math.nan,) * 3),
    ]
    places = [GeoPoint(latitude=a, longitude=b, altitude=c) for (a, b, c), _ in cases]
    points = [bench.call(srv.FromLL, "fromLL", ll_point=place).map_point for place in places]
    np.testing.assert_allclose(list(map(xyz, points)), [point for _, point in cases], atol=1e-3)
    if hasattr(srv, "FromLLArray"):  # which not every release has
        together = bench.call(srv.FromLLArray, "fromLLArray", ll_points=places).map_points
        np.testing.assert_array_equal(list(map(xyz, together)), list(map(xyz, points)))
    back = bench.call(srv.ToLL, "toLL", map_point=points[1]).ll_point
    assert [back.latitude, back.longitude, back.altitude] == pytest.approx(cases[1][0], abs=1e-6)
    assert bench.call(srv.ToLL, "toLL", map_point=Point()).ll_point.latitude == pytest.approx(90.0)
    assert math.isnan(bench.call(srv.ToLL, "toLL", map_point=points[-1]).ll_point.latitude)

    assert bench.change("DEACTIVATE")
    bench.until(lambda: not beats[-1].active)
    assert len({beat.instance_id for beat in beats}) == 1
    assert bench.change("ACTIVATE")
    bench.until(lambda: beats[-1].active)
    assert beats[-1].instance_id != beats[0].instance_id
    assert bench.change("DEACTIVATE") and bench.change("CLEANUP")
    assert math.isnan(bench.call(srv.FromLL, "fromLL", ll_point=places[0]).map_point.x)
    assert process.stop() == 0
    assert not bench.until(lambda: beats)[-1].active
