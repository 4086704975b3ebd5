"""Commands, and the warm restart."""

import math
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Point, PoseWithCovarianceStamped, Quaternion
from journeys import parameters, parked
from messages import matrix_of, message_of, time_of, xyz
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from transforms3d.euler import euler2mat, quat2euler

from polar_nav.io.state_file import read_state


class Stay:
    """Feeds a parked vehicle's readings, ten seconds at a time."""

    def __init__(self, bench, **given):
        self.bench, self.start_s = bench, 1000.0
        self.given = parameters(parked(), known_start=False) | given
        self.process = bench.start(self.given)
        self.odometry = bench.listen(Odometry, "odometry/filtered")
        self.headings = bench.listen(Float64, "heading/true")

    def start_again(self):
        self.process = self.bench.start(self.given)
        self.bench.wait_for_matches()

    def heading_after_a_while(self, *changes):
        self.headings.clear()
        batch = parked({"start_time": self.start_s}, *changes).batch()
        self.start_s += 10.02
        self.bench.send(batch)
        self.bench.until(lambda: self.odometry and time_of(self.odometry[-1]) > batch.imu[-2, 0])
        return self.headings[-1].data if self.headings else None


def test_heading_pose_datum_and_reset(bench):
    stay = Stay(bench)
    assert stay.heading_after_a_while() is None
    reply = bench.call(Trigger, "polar_nav/save_state")
    assert not reply.success and "state.file" in reply.message

    bench.play([("set_heading", Float64(data=math.nan)), ("set_heading", Float64(data=40.0))])
    assert stay.heading_after_a_while() == pytest.approx(40.0, abs=3.0)

    pose = PoseWithCovarianceStamped()
    pose.header.frame_id = "odom"
    bench.play([("set_pose", pose)])
    pose.header.frame_id = "map"
    pose.pose.pose.position = Point(x=0.1)
    pose.pose.pose.orientation = Quaternion(z=math.sin(-0.25), w=math.cos(-0.25))
    bench.play([("set_pose", pose)])
    assert stay.heading_after_a_while() == pytest.approx(90.0 + math.degrees(0.5), abs=3.0)

    assert np.abs(matrix_of(stay.odometry[-1])[:3, 3]).max() < 3.0
    south = NavSatFix(latitude=89.499, longitude=30.0, altitude=0.0)
    bench.play([("set_datum", NavSatFix(latitude=math.nan)), ("set_datum", south)])
    assert bench.call(Trigger, "polar_nav/reset").success
    assert stay.heading_after_a_while() is None
    np.testing.assert_allclose(matrix_of(stay.odometry[-1])[:3, 3], [0, 111.7, 10], atol=1.5)
    _, values = bench.report()
    assert [values[f"set_{name}_refused"] for name in ("heading", "pose", "datum")] == ["1"] * 3


def test_tilt_comes_before_any_fix_and_a_pause_keeps_the_heading(bench):
    stay = Stay(bench)
    attitudes = bench.listen(Imu, "imu/grid")
    roll, pitch, rate = 0.1, -0.2, [0.0, 0.0, 0.001]
    force = euler2mat(roll, pitch, 0.0).T @ [0.0, 0.0, 9.83]
    bench.play(message_of([900.0 + 0.02 * k, *rate, *force]) for k in range(600))
    bench.until(lambda: attitudes and time_of(attitudes[-1]) > 911.9)
    last, q = attitudes[-1], attitudes[-1].orientation
    assert quat2euler([q.w, q.x, q.y, q.z])[:2] == pytest.approx((roll, pitch), abs=2e-3)
    assert xyz(last.angular_velocity) == pytest.approx(rate, abs=1e-4)
    variances = last.orientation_covariance[::4]
    assert 0.0 < variances[0] == variances[1] < 0.01 and variances[2] > 3.0
    assert len(attitudes) > 500 and not stay.odometry
    bench.report(lambda status, _: "fix" in status.message)  # which is awaited

    stay.heading_after_a_while()
    bench.play([("set_heading", Float64(data=40.0))])
    stay.heading_after_a_while()
    assert bench.change("DEACTIVATE") and bench.change("ACTIVATE")
    bench.wait_for_matches()
    stay.start_s += 30.0
    assert stay.heading_after_a_while() == pytest.approx(40.0, abs=3.0)


def test_a_killed_node_resumes_in_its_map_unless_the_vehicle_was_moved(bench):
    path = bench.folder / "new" / "state.json"
    stay = Stay(bench, **{"state.file": str(path), "state.interval": 0.1})
    stay.heading_after_a_while()
    assert not bench.call(Trigger, "polar_nav/save_state").success
    bench.play([("set_datum", NavSatFix(latitude=89.499, longitude=30.0, altitude=0.0))])
    bench.play([("set_heading", Float64(data=40.0))])
    stay.heading_after_a_while()
    bench.until(path.exists)
    stay.process.stop(signal.SIGKILL)

    stay.start_s += 3600.0
    stay.start_again()
    assert stay.heading_after_a_while() == pytest.approx(40.0, abs=3.0)
    np.testing.assert_allclose(matrix_of(stay.odometry[-1])[:3, 3], [0, 111.7, 10], atol=1.5)
    assert bench.call(Trigger, "polar_nav/save_state").success
    assert read_state(path).t > 4600.0
    assert stay.process.stop(signal.SIGTERM) == 0

    stay.start_again()
    assert stay.heading_after_a_while({"position": [89.4, 30.0, 10.0]}) is None
    bench.until_logged(stay.process, "state.json.rejected")
    assert not path.exists()
    stay.heading_after_a_while({"position": [89.4, 30.0, 10.0]})
    assert np.abs(matrix_of(stay.odometry[-1])[:3, 3]).max() < 3.0  # 11 km is another site


def test_a_damaged_file_is_set_aside_and_the_state_is_saved_at_exit(bench):
    path = bench.folder / "state.json"
    path.write_text('{"format": "polar_nav_st')
    simulation = parked()
    process = bench.start(parameters(simulation) | {"state.file": str(path)})
    assert "is damaged" in process.log
    assert path.with_name("state.json.rejected").read_text() == '{"format": "polar_nav_st'
    batch = simulation.batch()
    bench.send(batch)
    assert process.stop() == 0
    assert read_state(path).t == pytest.approx(batch.imu[-1, 0], abs=0.2)


def test_a_file_that_cannot_be_written_shows_in_the_diagnostics(bench):
    simulation = parked(duration_s=2)
    bench.start(parameters(simulation) | {"state.file": str(bench.folder)})
    bench.send(simulation.batch())
    status, _ = bench.report(lambda status, _: "state.file" in status.message)
    assert "not a regular file" in status.message
