import os

import pytest


@pytest.fixture(scope="session")
def ros_context_on_loopback(tmp_path_factory):
    pytest.importorskip("rclpy")
    from polar_nav.ros.runtime import isolated_environment, ros_context

    os.environ.update(isolated_environment(), ROS_LOG_DIR=str(tmp_path_factory.mktemp("ros_log")))
    with ros_context() as context:
        yield context


@pytest.fixture
def bench(ros_context_on_loopback, tmp_path):
    """A node of the test's own, which starts the node under test as a separate process."""
    from bench import Bench

    from polar_nav.ros.runtime import executing

    bench = Bench(ros_context_on_loopback, tmp_path)
    with executing(bench.node) as bench.executor:
        yield bench
        bench.end_processes()
