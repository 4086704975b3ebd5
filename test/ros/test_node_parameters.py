from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.navigation.settings.values import PARAMETERS

CONFIG = Path(__file__).parents[2] / "config"


def values_of(bench, *names):
    values = bench.call(GetParameters, "polar_nav/get_parameters", names=names).values
    return [parameter_value_to_python(value) for value in values]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"imu.grad": "tactical"}, ["imu.grad'", "Did you mean 'imu.grade'?"]),
        ({"frame": {"enter_latitude": 95}}, ["frame.enter_latitude", "2 to 89"]),
        ({"gnss.xyz": None}, ["gnss.xyz has no value"]),
        ({"gnss.xyz": ["left", 1.0, 2.0]}, ["gnss.xyz"]),
        ({"wheel.topic": "two words"}, ["wheel.topic"]),
        ({"wheel.topic": "odometry/filtered"}, ["own output"]),
        ({"mag.topic": "a", "pressure.topic": "a"}, ["mag.topic", "own pressure.topic"]),
        ({"sensors": ["usbl"], "usbl.type": "position"}, ["usbl.topic is not set"]),
    ],
)
def test_a_wrong_parameter_is_refused_at_start(bench, given, words):
    process = bench.start(given, wait=False)
    assert process.wait() == 1
    assert all(word in process.log for word in words)
    assert len(process.log.splitlines()) == 1


def test_parameters_as_people_write_them_are_declared_with_descriptors(bench):
    path = bench.folder / "saved_by_notepad.yaml"
    text = "/**:\n  ros__parameters:\n    frequency: 25\n    gnss:\n      xyz: [0, 0.05, 1]\n"
    path.write_text(text + "      min_std: 1e-3  # ±\n", encoding="utf-16", newline="\r\n")
    other = bench.folder / "other.yaml"
    other.write_text("polar_nav:\n  ros__parameters:\n    vehicle: car\n")
    process = bench.start(
        {}, "--params-file", path, "--params-file", other, "-p", "imu.xyz:=[1, 0.5, 0]"
    )
    names = ("frequency", "gnss.xyz", "gnss.min_std", "imu.xyz", "datum", "vehicle")
    assert values_of(bench, *names) == [25.0, [0, 0.05, 1], 1e-3, [1, 0.5, 0], None, "any"]
    assert process.log.count("has no section for") == 1
    assert f"{other} has no section for {bench.namespace}/polar_nav" in process.log

    reply = bench.call(DescribeParameters, "polar_nav/describe_parameters", names=list(PARAMETERS))
    descriptors = dict(zip(PARAMETERS, reply.descriptors, strict=True))
    assert all(descriptor.description for descriptor in descriptors.values())
    assert [name for name, d in descriptors.items() if not d.read_only] == ["datum"]
    assert descriptors["frame.enter_latitude"].floating_point_range[0].to_value == 89.0

    changes = [("frequency", 10.0), ("datum", [91.0, 0.0, 0.0]), ("datum", [80, 10, 0])]
    changes.append(("datum", "[89.5, 30, 0]"))
    request = [Parameter(name, value=value).to_parameter_msg() for name, value in changes]
    results = bench.call(SetParameters, "polar_nav/set_parameters", parameters=request).results
    assert [result.successful for result in results] == [False, False, True, False]
    assert "-90 to 90" in results[1].reason and "decimal point" in results[3].reason


def test_a_file_that_other_nodes_share_is_taken_as_ros_takes_it(bench):
    path = bench.folder / "robot.yaml"
    path.write_text(
        "/**:\n  ros__parameters:\n    startup_px4_usb_quirk: false\n    frequency: high\n"
        "camera:\n  ros__parameters:\n    fps: 10\n    fps: 30\n    frequency: 012345\n"
        "/**/sys:\n  ros__parameters:\n    vehicle: 3\n"
        "/**:\n  ros__parameters:\n    plugin_denylist:\n    vehicle: car\n"
    )
    process = bench.start({}, "--params-file", path, "-p", "frequency:=20")
    assert values_of(bench, "vehicle", "frequency") == ["car", 20.0]
    assert "left to other nodes: plugin_denylist, startup_px4_usb_quirk." in process.log


def test_a_dump_of_the_parameters_starts_the_node_again(bench):
    first = bench.start({"imu.grade": "tactical"})
    dump = dict(zip(PARAMETERS, values_of(bench, *PARAMETERS), strict=True))
    first.stop()
    assert None in dump.values()
    bench.start(dump)
    assert load_settings(bench.folder / "parameters_1.yaml")["imu.grade"] == "tactical"


@pytest.mark.parametrize("name", ["aircraft", "multirotor", "px4", "rover", "ship", "submersible"])
def test_the_examples_serve_the_node_and_the_command_line(bench, name):
    bench.start({}, "--params-file", CONFIG / f"{name}.yaml")
    given = load_settings(CONFIG / f"{name}.yaml").given
    live = [tuple(v) if isinstance(v, list) else v for v in values_of(bench, *given)]
    assert len(given) > 3
    assert live == list(given.values())


@pytest.mark.parametrize(
    ("library", "cure"), [("rclpy", "Source a ROS 2"), ("transforms3d", "transforms3d>=0.4.2")]
)
def test_a_library_that_does_not_import_is_named_with_its_cure(bench, library, cure):
    process = bench.start(wait=False, without=(library,))
    assert process.wait() == 1
    assert cure in process.log
    assert "Traceback" not in process.log
