"""Drives the node from outside, over DDS, with rclpy's own typed messages."""

import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from messages import ecef, message_of, positions, time_of
from rclpy.node import Node
from rclpy.qos import QoSProfile

import polar_nav
from polar_nav.ros.endpoints import LATCHED_QOS, STATIC_TF_QOS

_serial = itertools.count()


class Process:
    def __init__(self, command, log_path):
        self.log_path = log_path
        paths = [str(Path(polar_nav.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
        with log_path.open("w") as log:
            self.popen = subprocess.Popen(
                command,
                stdout=log,
                stderr=log,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
                start_new_session=True,
            )

    @property
    def log(self):
        return self.log_path.read_text()

    @contextmanager
    def children_stopped(self):
        """Hold the processes that this one has started, which must be some."""
        children = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):  # it has ended
                if int(path.read_text().rpartition(")")[2].split()[1]) == self.popen.pid:
                    children.append(int(path.parent.name))
        assert children
        for pid in children:
            os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            for pid in children:
                os.kill(pid, signal.SIGCONT)

    def wait(self):
        return self.popen.wait(timeout=120)

    def stop(self, number=signal.SIGINT):
        os.killpg(self.popen.pid, number)
        return self.wait()


class Bench:
    """Its topics are relative to a namespace of its own, which the node under test shares."""

    executor = None

    def __init__(self, context, folder):
        self.namespace = f"/bench_{os.getpid()}_{next(_serial)}"
        self.node = Node("bench", namespace=self.namespace, context=context)
        self.folder = folder
        self.processes = []
        self._publishers, self._clients = {}, {}
        self._reports = self.listen(DiagnosticArray, "/diagnostics", wait=False)

    def run(self, *command):
        log_path = self.folder / f"process_{len(self.processes)}.log"
        self.processes.append(Process([str(part) for part in command], log_path))
        return self.processes[-1]

    def run_executable(self, name, *arguments, namespace=None, without=()):
        """Run `node` or `player`, as if the modules in `without` were not installed."""
        code = (
            f"import sys; sys.modules.update(dict.fromkeys({without!r})); "
            f"from polar_nav.ros.main import {name}; sys.exit({name}())"
        )
        remap = ("--ros-args", "-r", f"__ns:={namespace or self.namespace}")
        return self.run(sys.executable, "-c", code, *arguments, *remap)

    def start(self, parameters=None, *ros_arguments, wait=True, **options):
        path = self.folder / f"parameters_{len(self.processes)}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters or {})}}))
        arguments = ("--ros-args", "--params-file", path, *ros_arguments)
        process = self.run_executable("node", *arguments, **options)
        if wait:
            self.until_logged(process, "Active, and listening")
        return process

    def end_processes(self):
        for process in self.processes:
            if process.popen.poll() is None:
                try:
                    process.stop()
                except subprocess.TimeoutExpired:
                    process.stop(signal.SIGKILL)
            print(process.log)  # shown if the test fails

    def until(self, condition, timeout_s=60.0):
        deadline_s = time.monotonic() + timeout_s
        while not (result := condition()):
            assert time.monotonic() < deadline_s, "timed out"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def until_logged(self, process, text):
        self.until(lambda: process.popen.poll() is not None or text in process.log, 300.0)
        assert text in process.log

    def listen(self, kind, topic, latched=False, wait=True):
        """Return the list that the topic's messages are added to."""
        received = []
        qos = (STATIC_TF_QOS if topic.endswith("tf_static") else LATCHED_QOS) if latched else 5000
        subscription = self.node.create_subscription(kind, topic, received.append, qos)
        if wait:
            self.until(lambda: self.node.count_publishers(subscription.topic_name))
        return received

    def advertise(self, kind, topic, qos=None, subscribers=1):
        publisher = self.node.create_publisher(kind, topic, qos or QoSProfile(depth=1000))
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        self._publishers[topic] = publisher
        return publisher

    def call(self, kind, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
            self.settle(name.rpartition("/")[0] or "polar_nav")
        self.until(self._clients[name].service_is_ready)
        future = self._clients[name].call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def state(self, node="polar_nav"):
        return self.call(GetState, f"{node}/get_state").current_state.label

    def change(self, transition):
        request = Transition(id=getattr(Transition, f"TRANSITION_{transition}"))
        return self.call(ChangeState, "polar_nav/change_state", transition=request).success

    def report(self, condition=lambda status, values: True, node="polar_nav"):
        """Wait for a new diagnostic status that meets the condition. Return it and its values."""
        self._reports.clear()

        def find():
            while self._reports:
                for status in self._reports.pop(0).status:
                    values = {item.key: item.value for item in status.values}
                    is_ours = status.name == f"{self.namespace[1:]}/{node}: navigation"
                    if is_ours and condition(status, values):
                        return status, values
            return None

        return self.until(find)

    def settle(self, node="polar_nav"):
        """Wait until the node knows of all our endpoints, which can take it seconds.

        Endpoints are announced in order, so an answer to a new client vouches for the older ones.
        """
        client = self.node.create_client(GetState, f"{node}/get_state")
        self.until(client.service_is_ready)
        asked = []

        def is_answered():
            if not asked or time.monotonic() > asked[-1][0] + 1.0:  # an early answer is dropped
                asked.append((time.monotonic(), client.call_async(GetState.Request())))
            return any(future.done() for _, future in asked)

        self.until(is_answered)

    def wait_for_matches(self):
        """After a restart, wait until the node and our publishers have found each other again."""
        self.report()
        self.settle()
        self.until(lambda: all(p.get_subscription_count() for p in self._publishers.values()))

    def play(self, items, node="polar_nav"):
        """Publish each (topic, message) in order, never far ahead of the node."""
        items = list(items)
        new = {topic: type(message) for topic, message in items if topic not in self._publishers}
        for topic, kind in new.items():
            self.advertise(kind, topic)
        if new:
            self.settle(node)
        for count, (topic, message) in enumerate(items, start=1):
            self._publishers[topic].publish(message)
            if count % 100 == 0:
                self.state(node)
        self.state(node)

    def assert_ends_as(self, odometry, rows):
        """Wait for the last odometry/earth, and compare it with the last offline row."""
        self.until(lambda: odometry and time_of(odometry[-1]) > rows["t"][-2])
        assert np.abs(positions(odometry[-1:]) - ecef(rows[-1:])).max() < 1e-3

    def send(self, batch, **options):
        self.play(map(message_of, in_arrival_order(batch)), **options)


def in_arrival_order(batch):
    arrival = batch.arrival
    if arrival is None:
        arrival = np.searchsorted(batch.imu[:, 0], [aid.t for aid in batch.aids])
    items = [(k, 0, aid) for k, aid in zip(arrival, batch.aids, strict=True)]
    items += [(k, 1, row) for k, row in enumerate(batch.imu.tolist())]
    return [reading for *_, reading in sorted(items, key=lambda item: item[:2])]
