"""Measures the node's CPU time, latency and losses over DDS, beside a relay that does no filtering.

Each contestant is a process of its own, fed a simulated drive in real time. They take turns of a
few seconds, so that all see the same machine. Needs Linux and rclpy.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.executors import Executor
from rclpy.node import Node
from sensor_msgs.msg import Imu, NavSatFix

from polar_nav.io.messages import decode, encode
from polar_nav.io.messages.cdr import Unpacker
from polar_nav.io.messages.names import OUTPUT_TOPICS
from polar_nav.io.messages.stamps import nanoseconds
from polar_nav.navigation.warm_up import warm_up
from polar_nav.ros.endpoints import OUTPUT_QOS, message_class
from polar_nav.ros.process.runtime import executing, isolated_environment, ros_context, spin_for
from polar_nav.sim.simulation import Simulation

# The rate of fixes in Hz, and their lateness in s. LATE has every sample integrated twice.
LATE, TIMELY = (5, 0.2), (1, 0.0)
NUMBA = ("numba",)
TURN_S = 3
LEAD_IN_S = 2
ODOMETRY = ("odometry/filtered",)
EVERY_TOPIC = tuple(topic.name for topic in OUTPUT_TOPICS)


class Case(NamedTuple):
    name: str
    topics: tuple[str, ...] = ODOMETRY
    without: tuple[str, ...] = ()  # modules that are hidden from the node
    aligning: bool = False
    rate_hz: int = 200
    output_hz: int = 0  # every sample
    fixes: tuple[int, float] = LATE


RELAY = Case("bare typed relay")
FLOOR = Case("raw relay on the node's executor")
CASES = (
    RELAY,
    FLOOR,
    Case("node"),
    Case("node, at the default 50 Hz out", output_hz=50),
    Case("node, aligning", aligning=True),
    Case("node, no subscriber", topics=()),
    Case("node, every topic", topics=EVERY_TOPIC),
    Case("no numba", without=NUMBA),
    Case("no numba, aligning", without=NUMBA, aligning=True),
    Case("no numba, timely fixes", without=NUMBA, fixes=TIMELY),
    Case("no numba, timely fixes, aligning", without=NUMBA, fixes=TIMELY, aligning=True),
    Case("node without the events executor", without=("rclpy.experimental.events_executor",)),
)
FAST_CASE = Case("node at 2 kHz", rate_hz=2000)


def journey(case: Case, seconds: int) -> Simulation:
    """Straight at a steady speed, the heading stays unknown."""
    turn_deg = 0 if case.aligning else 3 * seconds
    legs = [{"duration": LEAD_IN_S + seconds + 1, "turn": turn_deg}]
    sensors = {"imu.rate": case.rate_hz, "gnss.rate": case.fixes[0]}
    return Simulation({"position": [80, 10, 0], "speed": 15, "legs": legs, **sensors})


def command(case: Case, simulation: Simulation) -> list[str]:
    if case in (RELAY, FLOOR):
        relay = [sys.executable, str(Path(__file__).with_name("relay.py"))]
        return [*relay, *["--raw"] * (case is FLOOR), "--ros-args"]
    hide = f"sys.modules.update(dict.fromkeys({case.without}))"
    code = f"import sys; {hide}; from polar_nav.ros.main import node; sys.exit(node())"
    arguments = [sys.executable, "-c", code, "--ros-args", "-p", f"frequency:={case.output_hz}"]
    for name, value in ({} if case.aligning else simulation.initial_state()).items():
        arguments += ["-p", f"{name}:={[float(part) for part in value]}"]
    # Several nodes on one /tf would hear each other, which a node on its own does not.
    return [*arguments, "-r", "/tf:=tf", "--log-level", "fatal"]


def messages(simulation: Simulation, lateness_s: float) -> Iterator[tuple[int, bytes, list[bytes]]]:
    """Yield each IMU sample's stamp and message, and the fixes that arrive just before it."""
    batch = simulation.batch()
    fixes = list(reversed(batch.aids))
    numbers = np.zeros(decode.IMU_NUMBERS)
    for row, stamp_ns in zip(batch.imu, nanoseconds(batch.imu[:, 0]).tolist(), strict=True):
        due = []
        while fixes and fixes[-1].t + lateness_s <= row[0]:
            fix = fixes.pop()
            body = [*fix[1:4], *fix.covariance_enu_m2]
            due.append(encode.nav_sat_fix(int(nanoseconds(fix.t)), "gps", body))
        numbers[decode.IMU_RATES], numbers[decode.IMU_FORCE] = row[1:4], row[4:7]
        yield stamp_ns, encode.stamped(stamp_ns, ("imu",), numbers), due


class Contestant:
    def __init__(self, case: Case, seconds: int, node: Node, stack: ExitStack) -> None:
        self.case = case
        simulation = journey(case, seconds)
        self._messages = iter(list(messages(simulation, case.fixes[1])))
        space = f"/live_{os.getpid()}_{(*CASES, FAST_CASE).index(case)}"
        self._process = stack.enter_context(
            subprocess.Popen([*command(case, simulation), "-r", f"__ns:={space}"])
        )
        stack.callback(self._process.terminate)
        self._imu = node.create_publisher(Imu, f"{space}/imu/data", OUTPUT_QOS)
        self._fix = node.create_publisher(NavSatFix, f"{space}/gps/fix", OUTPUT_QOS)
        for topic in OUTPUT_TOPICS:
            if topic.name in case.topics:
                timed = topic.name in ODOMETRY
                kind = Odometry if timed else message_class(topic.type)
                callback = self._on_odometry if timed else lambda _: None
                node.create_subscription(kind, f"{space}/{topic.name}", callback, 4000, raw=True)
        self._sent_s: dict[int, float] = {}
        self.latencies_s: list[float] = []
        self.cpu_s = self.wall_s = 0.0

    def lead_in(self, executor: Executor) -> None:
        deadline_s = time.monotonic() + 300.0
        while not self._imu.get_subscription_count():
            if self._process.poll() is not None or time.monotonic() > deadline_s:
                sys.exit(f"The {self.case.name} did not start.")
            spin_for(executor, 0.1)
        spin_for(executor, 1.0)
        self.take_turn(executor, LEAD_IN_S)
        self._sent_s.clear()
        self.latencies_s.clear()
        self.cpu_s = self.wall_s = 0.0

    def take_turn(self, executor: Executor, seconds: int) -> None:
        start_s, start_cpu_s = time.perf_counter(), self._cpu_clock_s()
        for k in range(seconds * self.case.rate_hz):
            stamp_ns, imu, fixes = next(self._messages)
            while (left_s := start_s + k / self.case.rate_hz - time.perf_counter()) > 0.0:
                executor.spin_once(timeout_sec=left_s)
            for fix in fixes:
                self._fix.publish(fix)
            self._sent_s[stamp_ns] = time.perf_counter()
            self._imu.publish(imu)
        self.wall_s += time.perf_counter() - start_s
        spin_for(executor, 0.05)
        self.cpu_s += self._cpu_clock_s() - start_cpu_s

    def row(self, relay: "Contestant | None") -> str:
        cells = [self.case.name, f"{100 * self.cpu_s / self.wall_s:.1f}"]
        cells.append(f"{self.cpu_s / relay.cpu_s:.2f}" if relay else "–")
        if self.latencies_s:
            cells += [f"{1e3 * value:.2f}" for value in np.percentile(self.latencies_s, [50, 99])]
        if self.latencies_s and not self.case.output_hz:
            cells.append(f"{len(self._sent_s)} of {len(self._sent_s) + len(self.latencies_s)}")
        return f"| {' | '.join((cells + ['–'] * 3)[:6])} |"

    def _on_odometry(self, raw: bytes) -> None:
        now_s = time.perf_counter()
        if (sent_s := self._sent_s.pop(decode.header(Unpacker(raw))[0], None)) is not None:
            self.latencies_s.append(now_s - sent_s)

    def _cpu_clock_s(self) -> float:
        """User and system time, of all the process's threads."""
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def contest(cases: tuple[Case, ...], turns: int, turn_s: int) -> None:
    with ros_context() as context, ExitStack() as stack:
        node = Node("live_benchmark", context=context)
        contestants = [Contestant(case, turns * turn_s, node, stack) for case in cases]
        executor = stack.enter_context(executing(node))
        for contestant in contestants:
            contestant.lead_in(executor)
        for contestant in contestants * turns:
            contestant.take_turn(executor, turn_s)
        spin_for(executor, 1.0)
        for contestant in contestants:
            print(contestant.row(contestants[0] if cases[0] is RELAY else None), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=5, help=f"turns of {TURN_S} s at 200 Hz")
    parser.add_argument("--fast", type=int, default=60, metavar="S", help="seconds at 2 kHz")
    parser.add_argument("--cases", type=int, metavar="N", help="run only the first N at 200 Hz")
    options = parser.parse_args()
    warm_up(print)  # or the nodes would start on plain kernels
    os.environ.update(isolated_environment())
    print("| Process | CPU, % of a core | Over the relay's | Median latency, ms | p99, ms | Lost |")
    print("|---|---|---|---|---|---|")
    if options.turns > 0:
        contest(CASES[: options.cases], options.turns, TURN_S)
    if options.fast > 0:
        contest((FAST_CASE,), 1, options.fast)


if __name__ == "__main__":
    main()
