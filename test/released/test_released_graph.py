"""The real node keeps its topics and services, and the player its flags."""

from importlib.util import find_spec

import pytest

pytest.importorskip("rclpy")

from bench import Bench
from rclpy.node import NodeNameNonExistentError
from surface import ever_offered, offered

from polar_nav.ros.endpoints import message_class
from polar_nav.ros.process.runtime import executing, isolated_environment, ros_context

SUBSCRIPTIONS = dict(ever_offered("subscriptions"))
PARAMETERS = {"tf.mode": "both", "datum": [60.0, 20.0, 30.0], "wheel.topic": "wheels"}
PARAMETERS |= {"pressure.topic": "baro", "body_velocity.topic": "dvl", "mag.topic": "compass"}


def is_installed(kind):
    return find_spec(kind.partition("/")[0]) is not None


@pytest.fixture
def bench(tmp_path, monkeypatch):
    for name, value in (isolated_environment() | {"ROS_LOG_DIR": str(tmp_path)}).items():
        monkeypatch.setenv(name, value)
    with ros_context() as context:
        bench = Bench(context, tmp_path)
        with executing(bench.node) as bench.executor:
            yield bench
            bench.end_processes()


@pytest.mark.parametrize("turn", range(max(map(len, SUBSCRIPTIONS.values()))))
def test_the_node_keeps_its_topics_and_services(bench, turn):
    """An input that takes several types gets another of them at each turn."""
    inputs = {name: types[turn % len(types)] for name, types in SUBSCRIPTIONS.items()}
    inputs["own_tf"], outputs = inputs.pop("/tf"), dict(ever_offered("publishers"))
    outputs["own_tf"] = outputs.pop("/tf")
    for name, kind in inputs.items():
        if name != "/tf_static" and is_installed(kind):
            bench.node.create_publisher(message_class(kind), name, 1)
    bench.start(PARAMETERS, "-r", "/tf:=own_tf")
    wanted = {
        "publisher": outputs,
        "subscriber": inputs,
        "service": dict(ever_offered("services")),
    }

    def missing():
        for role, types in wanted.items():
            ask = getattr(bench.node, f"get_{role}_names_and_types_by_node")
            try:
                found = dict(ask("polar_nav", bench.namespace))
            except NodeNameNonExistentError:
                found = {}
            for name, kind in types.items():
                types_found = found.get(bench.node.resolve_topic_name(name), ())
                if is_installed(kind) and kind not in types_found:
                    yield role, name, kind

    try:
        bench.until(lambda: not any(missing()))
    finally:
        assert list(missing()) == []
    assert set(offered("diagnostics")) <= bench.report()[1].keys()


def test_the_player_keeps_its_flags(bench):
    pytest.importorskip("rosbags")
    player = bench.run_executable("player", "--help")
    assert player.wait() == 0
    assert [flag for flag in offered("player_flags") if f"{flag} " not in player.log] == []
