import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from journeys import drive, parameters
from messages import message_of, positions
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from polar_nav.ros.node import SUCCESS, PolarNavNode


def test_a_manager_can_take_the_node_through_its_states(bench):
    simulation = drive(duration_s=4)
    batch = simulation.batch()
    process = bench.start(parameters(simulation, autostart=False), wait=False)
    assert bench.state() == "unconfigured"
    assert not bench.change("ACTIVATE")
    odometry = bench.listen(Odometry, "odometry/filtered", wait=False)
    imu_topic = f"{bench.namespace}/imu/data"

    for run in (1, 2):
        assert bench.change("CONFIGURE")
        assert bench.state() == "inactive"
        assert bench.node.count_subscribers(imu_topic) == 0
        assert bench.change("ACTIVATE")
        bench.wait_for_matches()
        bench.send(batch)
        bench.until(lambda run=run: len(odometry) == run * len(batch.imu))
        assert bench.change("DEACTIVATE")
        bench.until(lambda: bench.node.count_subscribers(imu_topic) == 0)
        assert bench.change("CLEANUP")

    np.testing.assert_array_equal(*np.split(positions(odometry), 2))
    assert bench.change("UNCONFIGURED_SHUTDOWN")
    assert bench.state() == "finalized"
    assert process.stop() == 0


@pytest.mark.parametrize("transition", ["deactivate", "shutdown"])
def test_what_is_still_queued_at_a_transition_does_no_harm(bench, transition):
    """The node shares the bench's executor here, so that nothing is delivered between spins."""
    simulation = drive(duration_s=4)
    overrides = [Parameter(name, value=value) for name, value in parameters(simulation).items()]
    node = PolarNavNode(
        context=bench.node.context, namespace=bench.namespace, parameter_overrides=overrides
    )
    bench.executor.add_node(node)
    node.start()
    outcomes, trigger = [], getattr(node, f"trigger_{transition}")
    bench.node.create_subscription(Empty, "go", lambda _: outcomes.append(trigger()), 1)
    go, imu = bench.advertise(Empty, "go"), bench.advertise(Imu, "imu/data")
    reset = bench.node.create_client(Trigger, "polar_nav/reset")
    bench.settle()

    time.sleep(0.6)  # the node's timer falls due, and its tick is queued behind what follows
    go.publish(Empty())
    time.sleep(0.2)
    for row in simulation.batch().imu[:5].tolist():
        imu.publish(message_of(row)[1])
    answer = reset.call_async(Trigger.Request())
    time.sleep(0.2)

    bench.until(answer.done)
    assert outcomes == [SUCCESS]
    assert not answer.result().success
    assert "not active" in answer.result().message
    assert node.inputs.received == 0
    node.stop()
    bench.executor.remove_node(node)
    node.destroy_node()


def test_two_nodes_share_a_system_and_a_repeated_signal_ends_each_cleanly(bench):
    simulation = drive(duration_s=4)
    batch, running = simulation.batch(), {}
    for name, frequency in (("left", 0.0), ("right", 10.0)):
        remaps = [f"{topic}:={bench.namespace}/{topic}" for topic in ("imu/data", "gps/fix")]
        running[name] = bench.start(
            parameters(simulation, frequency=frequency),
            *("-r", remaps[0], "-r", remaps[1]),
            namespace=f"{bench.namespace}/{name}",
        )
    left, right = (bench.listen(Odometry, f"{name}/odometry/filtered") for name in running)
    for kind, topic in ((Imu, "imu/data"), (NavSatFix, "gps/fix")):
        bench.advertise(kind, topic, subscribers=2)
    for name in running:
        bench.settle(f"{name}/polar_nav")
    bench.send(batch, node="left/polar_nav")
    bench.until(lambda: len(left) == len(batch.imu) and len(right) >= 40)
    assert len(right) <= 41

    for process, number in zip(running.values(), (signal.SIGINT, signal.SIGTERM), strict=True):
        deadline_s = time.monotonic() + 30.0
        while process.popen.poll() is None and time.monotonic() < deadline_s:
            process.popen.send_signal(number)
            time.sleep(0.01)
        assert process.wait() == 0
        assert "Traceback" not in process.log
