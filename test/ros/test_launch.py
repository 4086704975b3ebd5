"""The launch files under `ros2 launch`, which needs a sourced colcon workspace."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import ReliabilityPolicy


def is_installed(package):
    command = ["ros2", "pkg", "prefix", package]
    return shutil.which("ros2") and not subprocess.run(command, capture_output=True).returncode


def value_of(bench, node, name):
    client = bench.node.create_client(GetParameters, f"{node}/get_parameters")
    bench.until(client.service_is_ready)
    reply = client.call_async(GetParameters.Request(names=[name]))
    bench.executor.spin_until_future_complete(reply, timeout_sec=2.0)
    values = reply.result().values if reply.done() else []
    return parameter_value_to_python(values[0]) if values else None


@pytest.fixture
def ros2_launch(bench):
    pytest.importorskip("launch_ros")
    if not is_installed("polar_nav"):
        pytest.skip("polar_nav is not in a sourced colcon workspace")
    folder = Path(__file__).parents[2] / "launch"
    namespace = f"namespace:={bench.namespace}"
    return lambda name, *arguments: bench.run(
        "ros2", "launch", folder / name, namespace, *arguments
    )


def test_the_vehicle_launch_file_passes_its_arguments_on(bench, ros2_launch, journey):
    bag, params_file, rows = journey
    arguments = (f"params_file:={params_file}", "fix_topic:=receiver/fix", "use_sim_time:=true")
    launch = ros2_launch("polar_nav.launch.py", *arguments, "odometry_earth_topic:=ecef")
    odometry = bench.listen(Odometry, "ecef")
    bench.run_executable("player", bag, "--rate", "6", "--ros-args", "-r", "gps/fix:=receiver/fix")
    bench.assert_ends_as(odometry, rows)
    assert bench.node.count_subscribers("/clock") == 1
    assert launch.stop() == 0
    assert "process has finished cleanly" in launch.log
    assert "Traceback" not in launch.log


def test_a_ships_heave_can_be_remapped(bench, ros2_launch):
    params_file = bench.folder / "ship.yaml"
    params_file.write_text("/**: {ros__parameters: {vehicle: ship}}")
    launch = ros2_launch("polar_nav.launch.py", f"params_file:={params_file}", "heave_topic:=up")
    bench.until(lambda: bench.node.count_publishers(f"{bench.namespace}/up"))
    assert launch.stop() == 0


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
    assert "ERROR" not in launch.log and "did not deactivate" not in launch.log
    assert not state_file.exists()


@pytest.mark.parametrize("failing", ["node", "player", "replayed node"])
def test_a_failure_is_the_exit_code(bench, ros2_launch, journey, failing):
    bag, params_file, _ = journey
    params_file.write_text(params_file.read_text() + "    tf.mode: both\n    odom_frame: map\n")
    arguments, cause = {
        "node": (["polar_nav.launch.py", "params_file:=absent.yaml"], "absent.yaml"),
        "player": (["replay.launch.py", "bag:=absent.mcap"], "absent.mcap"),
        "replayed node": (
            ["replay.launch.py", f"bag:={bag}", f"params_file:={params_file}"],
            "odom_frame",
        ),
    }[failing]
    launch = ros2_launch(*arguments)
    assert launch.wait() == 1
    assert cause in launch.log and "Traceback" not in launch.log


def test_the_command_is_on_the_workspaces_path(ros2_launch):
    prefix = subprocess.check_output(["ros2", "pkg", "prefix", "polar_nav"], text=True).strip()
    assert f"{prefix}/bin" in os.environ["PATH"].split(os.pathsep)
    assert "replay" in subprocess.check_output([f"{prefix}/bin/polar-nav", "--help"], text=True)


def test_a_killed_node_is_started_again(bench, ros2_launch):
    launch = ros2_launch("polar_nav.launch.py", "respawn:=true")
    bench.until_logged(launch, "Active, and listening")
    os.kill(int(re.search(r"started with pid \[(\d+)]", launch.log)[1]), signal.SIGKILL)
    bench.until(lambda: launch.log.count("Active, and listening") == 2)
    assert launch.stop() == 0


def test_the_px4_launch_file_reads_mavros_and_feeds_vision_pose(bench, ros2_launch, journey):
    bag, params_file, rows = journey
    pose_topic = "mavros/vision_pose/pose_cov"
    ros2_launch(
        "px4.launch.py", f"params_file:={params_file}", f"pose_filtered_topic:={pose_topic}"
    )
    odometry = bench.listen(Odometry, "odometry/earth")
    poses = bench.listen(PoseWithCovarianceStamped, pose_topic)  # reliable, as mavros's is
    remaps = [
        *("-r", "imu/data:=mavros/imu/data_raw", "-r", "gps/fix:=mavros/global_position/raw/fix"),
        *("-r", "gps/vel:=mavros/global_position/raw/gps_vel"),
    ]
    bench.run_executable("player", bag, "--rate", "6", "--ros-args", *remaps)
    bench.assert_ends_as(odometry, rows)
    assert len(poses) > 0.9 * len(rows)
    assert value_of(bench, "polar_nav", "mag.topic") == "mavros/imu/mag"


def test_the_nav2_launch_file_gives_each_side_its_parameters(bench, ros2_launch, journey):
    if not is_installed("nav2_bringup"):
        pytest.skip("Nav2 is not installed")
    launch = bench.run(
        "ros2", "launch", "polar_nav", "nav2.launch.py", f"params_file:={journey[1]}"
    )
    for node, name, value in [
        ("/polar_nav", "tf.mode", "both"),
        ("/polar_nav", "imu.grade", "industrial"),
        ("/controller_server", "odom_topic", "odometry/local"),
        ("/controller_server", "controller_frequency", 20.0),  # Nav2's own
    ]:
        bench.until(lambda n=node, k=name, v=value: value_of(bench, n, k) == v, 120.0)
    assert launch.stop() == 0
