"""A topic saved as CSV by any of the usual tools gives what the bag would have."""

import csv
import math

import numpy as np
import pytest
from log_fixtures import read
from pytest import approx

from polar_nav.errors import InputError
from polar_nav.navigation.results import WARNING

START_NS = 1_700_000_000_125_000_000
COVARIANCE = [4.0, 0.5, 0.0, 0.5, 9.0, 0.0, 0.0, 0.0, 16.0]


def xyz(*values):
    return dict(zip("xyzw", values, strict=False))


def stamped(stamp_ns, **fields):
    return {"header": {"stamp": stamp_ns, "frame_id": "link"}, **fields}


def imu(k, gyro_mark=0.0):
    return stamped(
        START_NS + k * 10_000_000,
        orientation=xyz(0.0, 0.0, 1.0, 0.0),
        orientation_covariance=[0.0] * 9,
        angular_velocity=xyz(k / 8, 0.2, 0.3),
        angular_velocity_covariance=[gyro_mark] + [0.0] * 8,
        linear_acceleration=xyz(-0.4, 0.5, 9.8),
        linear_acceleration_covariance=[0.0] * 9,
    )


def fix(k):
    return stamped(
        START_NS + k * 200_000_000 + 1_000_000,
        status={"status": -1 if k == 2 else 2, "service": 1},
        latitude=80.0,
        longitude=k / 4,
        altitude=100.0,
        position_covariance=COVARIANCE,
        position_covariance_type=3,
    )


def twist(k):
    velocity = {"linear": xyz(1.0, 2.0, 3.0), "angular": xyz(0.0, 0.0, 0.0)}
    return stamped(START_NS + k * 200_000_000, twist=velocity)


TOPICS = {
    "/imu/data": [imu(k) for k in range(200)],
    "/gps/fix": [fix(k) for k in range(9)],
    "/gps/vel": [twist(k) for k in range(9)],
}


def flat(message, stamp, array, parents=False, path=()):
    """Yield each value with its path. `stamp` and `array` say how those two are spread out."""
    for name, value in message.items():
        if name == "stamp":
            value = stamp(value)
        elif isinstance(value, list):
            yield from (((*path, name + end), element) for end, element in array(value))
            continue
        if isinstance(value, dict):
            yield from [((*path, name), "")] * parents
            yield from flat(value, stamp, array, parents, (*path, name))
        else:
            yield (*path, name), value


def split(sec, nanosec):
    return lambda ns: dict(zip((sec, nanosec), divmod(ns, 10**9), strict=True))


def numbered(pattern):
    return lambda values: [(pattern.format(k), value) for k, value in enumerate(values)]


def whole(spelt):
    return lambda values: [("", spelt(values))]


def triangle(values):
    return [(f"/[{i};{j}]", values[3 * i + j]) for i in range(3) for j in range(i, 3)]


# The time of arrival, how a path is joined, and how the stamp and an array are spread out.
TOOLS = {
    "rostopic": (("%time", int), lambda p: "field." + ".".join(p), int, numbered("{}")),
    "bagpy": (("Time", lambda ns: ns / 1e9), ".".join, split("secs", "nsecs"), numbered("_{}")),
    "rosbag_to_csv": (
        ("time", lambda ns: "2023/11/14/23:13:20.1"),
        lambda path: "." + ".".join(path),
        split("secs", "nsecs"),
        whole(tuple),
    ),
    "underscores": (None, "_".join, split("sec", "nanosec"), numbered("_{}")),
    "camel case": (
        None,
        lambda path: "".join(name.title().replace("_", "") for name in path),
        split("sec", "nanosec"),
        numbered("{}"),
    ),
    "slots": (None, lambda p: "_" + "._".join(p), split("sec", "nanosec"), whole(np.array)),
    "nested": (("rosbagTimestamp", int), lambda p: p[-1], split("secs", "nsecs"), whole(list)),
    "echo": (None, None, split("sec", "nanosec"), numbered("{}")),
}


def export(path, messages, tool):
    arrival, label, stamp, array = TOOLS[tool]
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        for index, message in enumerate(messages):
            paths, values = zip(*flat(message, stamp, array, tool == "nested"), strict=True)
            if label and not index:
                writer.writerow([*(arrival or ())[:1], *map(label, paths)])
            received = [arrival[1](message["header"]["stamp"] + 500_000_000)] if arrival else []
            writer.writerow([*received, *values])
    return path


def plotjuggler(path, topics, stamp=lambda ns: f"{ns / 1e9:.6f}", array=triangle):
    rows = [
        {"__time": f"{message['header']['stamp'] / 1e9 + 0.5:.6f}"}
        | {"/".join((topic, *p)): v for p, v in flat(message, stamp, array) if v != "link"}
        for topic, messages in topics.items()
        for message in messages
    ]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(
            file, ["__time", *sorted({k for r in rows for k in r} - {"__time"})]
        )
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: row["__time"]))
    return path


def assert_is_the_drive(found, late_s=0.0):
    start_s = START_NS / 1e9 + late_s
    expected = [(start_s + k / 100, k / 8, 0.2, 0.3, -0.4, 0.5, 9.8) for k in range(200)]
    np.testing.assert_allclose(found.imu, expected, rtol=0, atol=1e-6)
    assert [one.status for one in found.aids["fix"]] == [2, 2, -1, 2, 2, 2, 2, 2, 2]
    last = found.aids["fix"][-1]
    assert last[:4] == approx((start_s + 1.601, 80.0, 2.0, 100.0), rel=0, abs=1e-6)
    assert [last.covariance_enu_m2[k] for k in (0, 1, 4, 8)] == [4.0, 0.5, 9.0, 16.0]
    assert [one[1:4] for one in found.aids["velocity"]] == [(1.0, 2.0, 3.0)] * 9
    assert not found.said(WARNING)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_file_for_each_topic(tmp_path, tool):
    joint = "_slash_" if tool == "nested" else "-"
    paths = [
        export(tmp_path / f"{t[1:].replace('/', joint)}.csv", m, tool) for t, m in TOPICS.items()
    ]
    assert_is_the_drive(read(paths))
    assert_is_the_drive(read(tmp_path))


@pytest.mark.parametrize(
    "style", [{}, {"stamp": split("sec", "nanosec"), "array": numbered("[{}]")}], ids=["old", "new"]
)
def test_plotjugglers_one_file_of_all_topics(tmp_path, style):
    path = plotjuggler(tmp_path / "all.csv", TOPICS | {"/cmd_vel": TOPICS["/gps/vel"]}, **style)
    assert_is_the_drive(found := read(path))
    assert "/cmd_vel is not used" in found.said()
    assert_is_the_drive(read(path, {"use_receive_time": True}), late_s=0.5)
    assert len(read(path, {"wheel.topic": "cmd_vel"}).aids["wheel_speed"]) == 9
    assert read(path, reference="/imu/data").truth["true_heading"] == approx([270.0] * 200)


def test_several_imus_need_a_choice(tmp_path):
    path = plotjuggler(tmp_path / "all.csv", {"/a": [imu(0)], "/b": [imu(1)]})
    with pytest.raises(InputError, match=r"/a, /b\. Choose one with --imu-topic"):
        read(path)
    assert read(path, topics={"imu": "/b"}).imu[0, 1] == 1 / 8


def test_exports_may_have_our_names_and_stand_beside_plain_tables(tmp_path):
    export(tmp_path / "imu.csv", [imu(0), imu(1, gyro_mark=-1.0), imu(2)], "rostopic")
    export(tmp_path / "wheel.csv", [twist(0)], "bagpy")
    field = stamped(START_NS, magnetic_field=xyz(1e-5, 2e-5, 3e-5))
    export(tmp_path / "mag.csv", [field], "underscores")
    (tmp_path / "gnss.csv").write_text(f"t,lat,lon,alt\n{START_NS / 1e9},1,2,3\n")
    found = read(tmp_path)
    assert found.imu[1, 1:] == approx([math.nan] * 3 + [-0.4, 0.5, 9.8], nan_ok=True)
    assert {name: aids[0][1] for name, aids in found.aids.items()} == {
        "fix": 1.0,
        "wheel_speed": 1.0,
        "mag": 1e-5,
    }


def test_a_twist_is_used_only_when_it_is_said_what_it_is(tmp_path):
    paths = [export(tmp_path / "a.csv", TOPICS["/imu/data"], "rostopic")]
    paths.append(export(tmp_path / "b.csv", TOPICS["/gps/vel"], "rostopic"))
    assert not read(paths).aids
    assert list(read(paths, topics={"velocity": "b.csv"}).aids) == ["velocity"]


def test_an_imu_that_lacks_a_field_is_refused(tmp_path):
    message = imu(0)
    del message["linear_acceleration"]["z"]
    with pytest.raises(InputError, match=r"lacks the Imu's linear_acceleration\.z"):
        read(export(tmp_path / "a.csv", [message], "bagpy"))
