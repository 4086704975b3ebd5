import pytest

from polar_nav.errors import SettingsError
from polar_nav.io.parameters.parameter_file import load_settings

PLAIN = """\
/**:
  ros__parameters:
    frequency: 10.0
    imu:
      grade: tactical
      xyz: [0.5, 0.0, 1.0]
"""
VALUES = {"frequency": 10.0, "imu.grade": "tactical", "imu.xyz": (0.5, 0.0, 1.0)}
OTHER_NODE = "ekf_node:\n  ros__parameters:\n    frequency: 30.0\n    two_d_mode: true\n"


def load(tmp_path, content, *overrides):
    path = tmp_path / "params.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_settings(path, overrides).given


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        ("# Zürich\n" + PLAIN).encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(": ", ":\u00a0"),
        "---\n" + PLAIN,
        PLAIN + "    datum: null\n    frame: {switch_at: null}\n",
        PLAIN.replace("10.0", "10").replace("0.0, 1.0", "0, 1"),
        PLAIN.replace("10.0", "1e1").replace("0.5", "5e-1"),
        PLAIN.replace("/**", "polar_nav") + OTHER_NODE,
        PLAIN.replace("/**", "/robot/polar_nav"),
        PLAIN.replace("/**", "/**/polar_nav"),
        PLAIN.replace("/**", "/robot/*"),
        PLAIN.replace("/**", "renamed") + OTHER_NODE,
        "robot:\n  polar_nav:\n" + PLAIN.replace("\n", "\n  ").partition("\n")[2],
        OTHER_NODE + PLAIN + "    use_sim_time: true\n    qos_overrides./tf.publisher.depth: 5\n",
        PLAIN.replace("10.0", "5.0") + "polar_nav:\n  ros__parameters:\n    frequency: 10.0\n",
        PLAIN.replace("10.0", "5.0") + "---\n" + PLAIN,
        PLAIN.replace("10.0", "5.0") + PLAIN,
        PLAIN.replace("      xyz", "    imu:\n      xyz"),
        PLAIN + OTHER_NODE + "    frequency: 045\n    serial_no: 012345\n    key: !secret a\n",
        PLAIN + "camera: {}\nrosparam_bridge:\n  ros__parameters:\n    vehicle: 7\n",
        PLAIN + "    usb_quirk: false\n    usb_quirk: true\n    denylist:\n    port: 0755\n",
        PLAIN + "    imu_frame: a\n    odom_frame_id: b\n    tf.send: true\n    wheel.radius: 1\n",
        PLAIN.replace("10.0", "high") + "polar_nav:\n  ros__parameters:\n    frequency: 10.0\n",
        "frequency: 10\nimu.grade: tactical\nimu: {xyz: [0.5, 0, 1]}\n",
        "/**:\n  ros__parameters:\n    <<: {frequency: 10, imu.grade: tactical}\n"
        "    imu.xyz: [0.5, 0, 1]\n",
    ],
)
def test_each_form_gives_the_same_settings(tmp_path, content):
    assert load(tmp_path, content) == VALUES


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12)
)
ALIAS_CHAIN = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(99))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("just words", "name: value"),
        (PLAIN.replace("frequency", "frequncy"), "'frequncy'.*Did you mean 'frequency'"),
        (PLAIN.replace("10.0", "-1"), "frequency is -1, outside its range of 0 to"),
        (PLAIN.replace("tactical", "Tactical"), "Did you mean 'tactical'"),
        (PLAIN.replace("10.0", "10,5"), "frequency must be a number"),
        (PLAIN.replace("10.0", "1:30"), "frequency must be a number"),
        (PLAIN.replace("10.0", "045"), "line 3: .*octal"),
        (PLAIN.replace("10.0", "!!float ten"), "does not fit"),
        (PLAIN.replace("10.0", "!!python/name:os.sep"), "line 3: .*tag"),
        (PLAIN + "    initial.position:\n", "initial.position has no value"),
        (PLAIN.replace("10.0", "null"), "frequency has no value"),
        (PLAIN.replace("0.5", "null"), r"imu.xyz\[0\] must be a number, not null"),
        (PLAIN + "    frequency: 20.0\n", "line 7: 'frequency' is given twice"),
        (PLAIN + "    imu.grade: consumer\n", "imu.grade is given twice"),
        (PLAIN + "  vehicle: car\n", "'vehicle' is outside ros__parameters"),
        (PLAIN.replace("ros__", "ros_"), "Did you mean 'ros__parameters'"),
        (PLAIN.replace("      grade", "\tgrade"), "line 5: .*tab"),
        (f"```yaml\n{PLAIN}```\n", "line 1: .*code fence"),
        (PLAIN + "    gnss.dealy: 0.1\n", "Did you mean 'gnss.delay'"),
        (PLAIN + "    imu_rpy_deg: [0, 0, 90]\n", "Did you mean 'imu.rpy_deg'"),
        (PLAIN + "      noise_density: 0.1\n", "no parameter 'imu.noise_density'"),
        (PLAIN.replace("/**", "polar_nav") + "    usb_quirk: true\n", "no parameter 'usb_quirk'"),
        ("frequency: 10\nusb_quirk: true\n", "no parameter 'usb_quirk'"),
        ((PLAIN + "    map_frame: kärta\n").encode("cp1252"), "line 7: .*UTF-8"),
        (b"\x89MCAP0\r\n\x01\x00", "control character"),
        (OTHER_NODE, "no section for polar_nav, only for /ekf_node"),
        (PLAIN.replace("/**", "/a/polar_nav") + PLAIN.replace("/**", "/b/polar_nav"), "several"),
        ("#" * 2_000_000, "larger than the limit"),
        ("[" * 5000, "nesting is deeper than the limit"),
        (ALIAS_CHAIN, "nesting is deeper than the limit"),
        (LAUGHS, "more values than the limit"),
        ("a: &a {b: *a}", "contains itself"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_wrong_file_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(SettingsError, match=rf"params\.yaml.*{cause}"):
        load(tmp_path, content)


def test_overrides_replace_the_files_values(tmp_path):
    given = load(tmp_path, PLAIN, "frequency:=1e2", "imu.xyz:=[1,2,3]", "use_sim_time:=true")
    assert given == VALUES | {"frequency": 100.0, "imu.xyz": (1.0, 2.0, 3.0)}


def test_a_wrong_override_or_path_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="NAME:=VALUE"):
        load_settings(None, ["frequency=10"])
    with pytest.raises(SettingsError, match=r"The value of imu\.xyz"):
        load_settings(None, ["imu.xyz:=[1,2"])
    with pytest.raises(SettingsError, match="No such file"):
        load_settings(tmp_path / "none.yaml")


def test_names_that_are_left_to_other_nodes_are_announced(tmp_path):
    (tmp_path / "shared.yaml").write_text(PLAIN + "    grade: consumer\n    publish_tf: n\n")
    said = []
    assert load_settings(tmp_path / "shared.yaml", announce=said.append)["publish_tf"] is False
    assert len(said) == 1 and said[0].endswith("left to other nodes: grade.")
