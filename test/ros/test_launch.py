"""The launch files under `ros2 launch`, which needs a sourced colcon workspace."""

import shutil
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy


@pytest.fixture
def ros2_launch(bench):
    pytest.importorskip("launch_ros")
    command = ["ros2", "pkg", "prefix", "polar_nav"]
    if not shutil.which("ros2") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("polar_nav is not in a sourced colcon workspace")
    folder = Path(__file__).parents[2] / "launch"
    namespace = f"namespace:={bench.namespace}"
    return lambda name, *arguments: bench.run(
        "ros2", "launch", folder / name, namespace, *arguments
    )


def test_the_vehicle_launch_file_passes_its_arguments_on(bench, ros2_launch, journey):
    bag, params_file, rows = journey
    arguments = (f"params_file:={params_file}", "fix_topic:=receiver/fix", "use_sim_time:=true")
    launch = ros2_launch("polar_nav.launch.py", *arguments)
    odometry = bench.listen(Odometry, "odometry/earth")
    bench.run_executable("player", bag, "--rate", "6", "--ros-args", "-r", "gps/fix:=receiver/fix")
    bench.assert_ends_as(odometry, rows)
    assert bench.node.count_subscribers("/clock") == 1
    assert launch.stop() == 0
    assert "process has finished cleanly" in launch.log
    assert "Traceback" not in launch.log


def test_the_replay_launch_file_plays_a_bag_and_ends(bench, ros2_launch, journey):
    bag, params_file, rows = journey
    state_file = bench.folder / "state.json"
    params_file.write_text(params_file.read_text() + f"    state.file: {state_file}\n")
    launch = ros2_launch(
        "replay.launch.py", f"bag:={bag}", f"params_file:={params_file}", "rate:=6"
    )
    odometry = bench.listen(Odometry, "odometry/earth")
    topic = f"{bench.namespace}/imu/data"
    (subscription,) = bench.until(lambda: bench.node.get_subscriptions_info_by_topic(topic))
    assert subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    bench.assert_ends_as(odometry, rows)
    assert launch.wait() == 0
    assert launch.log.count("process has finished cleanly") == 2
    assert not state_file.exists()
