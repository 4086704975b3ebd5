"""SIGINT and SIGTERM as a request to stop.

rclpy's own handlers shut the context down at once, which leaves no time to save the state, and a
second signal then interrupts the exit. Under `ros2 launch` a second one is usual.
"""

import signal
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequest:
    """The first signal raises KeyboardInterrupt, unless `polled` says that `made` is watched."""

    def __init__(self) -> None:
        self.made = False
        self.polled = False
        for number in _SIGNALS:
            signal.signal(number, self._on_signal)

    @staticmethod
    def ignore_signals() -> None:
        """Python would restore the fatal defaults while it exits."""
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def _on_signal(self, _number: int, _frame: FrameType | None) -> None:
        first, self.made = not self.made, True
        if first and not self.polled:
            raise KeyboardInterrupt
