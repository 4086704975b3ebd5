"""What a command shows while it works. All of it goes to standard error."""

import shutil
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any

from polar_nav.io.source import Recording
from polar_nav.navigation.readings import Batch


def announce(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _terminal() -> dict[str, Any]:
    """tqdm shows nothing on a terminal that states no size, as serial consoles do."""
    size = shutil.get_terminal_size()
    return {"leave": False, "ncols": (size.columns or 80) - 1, "nrows": size.lines or 24}


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], object]]:
    """Yield a function that takes the share done. Only a terminal gets a bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1.0, bar_format=layout, **_terminal()) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)


@contextmanager
def counter(label: str) -> Iterator[Callable[[], object]]:
    """Yield a function that counts one more step of work whose length is not known."""
    from tqdm import tqdm

    with tqdm(desc=label, bar_format="{desc}: {n}", disable=None, delay=1e-3, **_terminal()) as bar:
        yield bar.update


def batches_with_progress(recording: Recording, label: str) -> Generator[Batch, None, None]:
    with progress_bar(label) as show:
        for batch in recording.batches():
            yield batch
            show(recording.progress)
