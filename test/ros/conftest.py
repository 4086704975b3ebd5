import os

import pytest
import yaml
from journeys import drive, parameters

from polar_nav import Navigator


@pytest.fixture(scope="session")
def ros_context_on_loopback(tmp_path_factory):
    pytest.importorskip("rclpy")
    from polar_nav.ros.process.runtime import isolated_environment, ros_context

    os.environ.update(isolated_environment(), ROS_LOG_DIR=str(tmp_path_factory.mktemp("ros_log")))
    with ros_context() as context:
        yield context


@pytest.fixture
def bench(ros_context_on_loopback, tmp_path):
    """A node of the test's own, which starts the node under test as a separate process."""
    from bench import Bench

    from polar_nav.ros.process.runtime import executing

    bench = Bench(ros_context_on_loopback, tmp_path)
    with executing(bench.node) as bench.executor:
        yield bench
        bench.end_processes()


@pytest.fixture
def journey(tmp_path):
    """A bag, its parameter file, and the rows that they give offline."""
    pytest.importorskip("rosbags")
    from polar_nav.io.bags.export import write_bag_recording

    simulation = drive({"gnss.velocity_std": 0.1})
    given = parameters(simulation)
    write_bag_recording(tmp_path / "drive", simulation.batches())
    params_file = tmp_path / "drive.yaml"
    params_file.write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
    return tmp_path / "drive", params_file, Navigator(given).process(simulation.batch()).rows
