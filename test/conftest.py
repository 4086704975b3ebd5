import os
import re
from pathlib import Path

import pytest

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a sample from every layer")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        chosen = _quick_sample(items)
        config.hook.pytest_deselected(items=[item for item in items if item not in chosen])
        items[:] = [item for item in items if item in chosen]
    elif hasattr(config, "workerinput"):
        items[:] = _long_files_first(items)


def _long_files_first(items):
    """So that the workers end together. Each file's tests keep their order."""
    files = {}
    for item in items:
        files.setdefault(item.path, []).append(item)

    def rank(tests):
        is_long = any({"recordings", "browser"} & set(test.fixturenames) for test in tests)
        is_long &= tests[0].path.stem != "test_distribution_versions"  # CI may still be compiling
        is_short = tests[0].path.relative_to(Path(__file__).parent).parts[0] in ("core", "io")
        return is_short, not is_long, -len(tests)

    return [item for tests in sorted(files.values(), key=rank) for item in tests]


def _quick_sample(items):
    """Choose all tests marked `quick`, and of the others each file's first that is not `slow`.

    Starting a node or a browser takes seconds, so one test stands for all that do.
    """
    groups = {}
    for item in items:
        if item.get_closest_marker("quick"):
            groups[item] = item
        elif not item.get_closest_marker("slow") and "recordings" not in item.fixturenames:
            costly = [name for name in ("bench", "browser") if name in item.fixturenames]
            groups.setdefault(costly[0] if costly else item.path, item)
    return set(groups.values())


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which the repository does not hold."""
    if not RECORDINGS.is_dir():
        pytest.skip(f"the public recordings are not at {RECORDINGS}")
    return RECORDINGS


def _fail_if_wrongly_skipped(report):
    """CI has ROS and a browser, so a skip for want of either means a broken set-up.

    It has no `ros2 launch`.
    """
    if os.environ.get("CI") and report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[2]
        if re.search(r"rclpy|_msgs|_srvs|polars|selenium|Chromium", reason):
            report.outcome = "failed"
            report.longrepr = f"This test must not be skipped in CI. {reason}"


def _skip_if_a_tool_is_missing(report):
    """After a rosdep install, `colcon test` has none of the libraries that only pip offers."""
    if report.failed and not os.environ.get("CI"):
        missing = re.search(
            r"No module named '(rosbags|mcap|zstandard|lz4|plotly)", str(report.longrepr)
        )
        if missing:
            report.outcome = "skipped"
            report.longrepr = (report.fspath, 0, f"needs {missing[1]}: pip install .")


def _judge(report):
    _fail_if_wrongly_skipped(report)
    _skip_if_a_tool_is_missing(report)


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    _judge((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    _judge((yield).get_result())
