"""Deactivating a parked vehicle's node for longer than imu.max_gap."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from journeys import parameters, parked
from nav_msgs.msg import Odometry

from polar_nav.navigation.readings import Batch


def between(batch, start_s, end_s):
    t = batch.imu[:, 0]
    aids = [aid for aid in batch.aids if start_s <= aid.t < end_s]
    return Batch(batch.imu[(t >= start_s) & (t < end_s)], aids)


def test_heading_outlasts_deactivate_and_activate(bench):
    simulation = parked(duration_s=13)
    batch, start_s = simulation.batch(), simulation.start_s
    bench.start(parameters(simulation))
    odometry = bench.listen(Odometry, "odometry/filtered")
    first = between(batch, start_s, start_s + 4)
    bench.send(first)
    bench.until(lambda: len(odometry) == len(first.imu))
    assert bench.change("DEACTIVATE") and bench.change("ACTIVATE")
    bench.wait_for_matches()
    bench.send(between(batch, start_s + 9, start_s + 13))
    bench.until(lambda: odometry[-1].header.stamp.sec >= start_s + 12)

    before, after = odometry[len(first.imu) - 1].pose, odometry[-1].pose
    assert np.sqrt(after.covariance[35]) < np.sqrt(before.covariance[35]) + np.radians(1)
    assert after.pose.orientation.z == pytest.approx(before.pose.orientation.z, abs=0.02)
