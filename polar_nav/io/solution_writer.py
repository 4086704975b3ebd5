"""What every format of the solution offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.io.output import atomic_path
from polar_nav.navigation.results import Health, Notice, Solutions
from polar_nav.navigation.settings.values import Settings


class RunSummary(NamedTuple):
    """How a run ended."""

    name: str
    health: Health
    notices: list[Notice]


class SolutionWriter(ABC):
    """Writes solutions in one format. Use it as a context manager.

    Nothing appears at `path` unless the block ends without an exception. A subclass writes to
    `temporary`, and hands whatever must be closed to `resources`.
    """

    needs_covariance = needs_date = False
    is_full_rate = False  # it takes a row for every IMU sample, whatever `frequency` is
    temporary: Path
    resources: ExitStack

    def __init__(self, path: str | Path, settings: Settings) -> None:
        self.path = Path(path)
        self.settings = settings

    @property
    def paths(self) -> list[Path]:
        """All that it writes."""
        return [self.path]

    def start(self) -> None:  # noqa: B027 - optional
        """Open the output, once `temporary` is known."""

    @abstractmethod
    def write(self, solutions: Solutions, datum: Datum) -> None:
        """Take the next solutions, which may have no rows."""

    def flush(self) -> None:  # noqa: B027 - optional
        """Take it that the last solutions have come."""

    def notices(self) -> Iterable[Notice]:
        """After `flush`, return what to tell of the output, or raise if it would be of no use."""
        return ()

    def finish(self, summary: RunSummary) -> None:  # noqa: B027 - optional
        """Complete the output after the last solutions."""

    def __enter__(self) -> "SolutionWriter":
        with ExitStack() as self.resources:
            self.temporary = self.resources.enter_context(atomic_path(self.path))
            self.start()
            self.resources = self.resources.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self.resources.__exit__(*exception)
