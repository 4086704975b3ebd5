"""The executables. Their imports wait until a failure can be explained and a signal handled."""

import os
import sys
from importlib import import_module

from polar_nav.errors import PolarNavError
from polar_nav.ros.process.stop_request import StopRequest

_INSTALL_TOOLS = "Playing a bag needs the tools' dependencies: `pip install rosbags mcap`."
_CURES = {
    "rclpy": "Source a ROS 2 install first.",
    "rosbags": _INSTALL_TOOLS,
    "mcap": _INSTALL_TOOLS,
    "transforms3d": "Version 0.3.1 does not work with a numpy newer than 1.23: "
    "`pip install 'transforms3d>=0.4.2'`.",
}


def node() -> int:
    return _run("node", "node", ("rclpy", "transforms3d"))


def player() -> int:
    return _run("player", "playback.player", ("rclpy", "transforms3d", "rosbags", "mcap"))


def _run(name: str, module: str, libraries: tuple[str, ...]) -> int:
    # The matrices are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        stop = StopRequest()
        for library in libraries:
            _require(library)
        import_module(f"polar_nav.ros.{module}").run(sys.argv, stop)
    except PolarNavError as error:
        print(f"polar_nav_{name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        pass
    finally:
        StopRequest.ignore_signals()
    return 0


def _require(library: str) -> None:
    try:
        import_module(library)
    except (ImportError, AttributeError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise PolarNavError(f"Cannot import {library}: {cause}. {_CURES[library]}") from error
