"""What the node has to tell: events to log and count, and problems to show while they last."""

from collections import Counter
from typing import Any

from polar_nav.navigation.results import OK, WARNING, Notice


class NoticeLog:
    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self.notices: dict[str, Notice] = {}
        self.counts: Counter[str] = Counter()
        self.problems: dict[str, Notice] = {}

    def log(self, notice: Notice) -> None:
        """Log an event, however often it comes."""
        self.notices.setdefault(notice.cause, notice)
        # rclpy ties a severity to the line that logs it.
        if notice.level == OK:
            self._logger.info(notice.text)
        elif notice.level == WARNING:
            self._logger.warning(notice.text)
        else:
            self._logger.error(notice.text)

    def log_once(self, notice: Notice) -> None:
        if notice.cause not in self.notices:
            self.log(notice)

    def count(self, notice: Notice) -> None:
        self.counts[notice.cause] += 1
        self.log_once(notice)

    def raise_problem(self, notice: Notice) -> None:
        if notice.cause not in self.problems:
            self.log(notice)
        self.problems[notice.cause] = notice

    def clear_problem(self, cause: str) -> None:
        self.problems.pop(cause, None)
