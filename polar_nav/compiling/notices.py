"""What the user is told about compiling: each notice once, and progress on a terminal."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TICK_S = 0.5
_listeners: list[Callable[[str], None]] = [logging.getLogger("polar_nav").warning]
_told: set[str] = set()


def send_to(listener: Callable[[str], None]) -> None:
    """Until this is called, notices go to Python's logging."""
    _listeners[0] = listener


def tell(cause: str, text: str) -> None:
    if cause not in _told:
        _told.add(cause)
        _listeners[0](text)


@contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """Keep a line with the time taken up to date, where standard error is a terminal.

    A thread writes it, since LLVM works for many seconds without a word.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    is_over, start_s = threading.Event(), time.monotonic()

    def show() -> None:
        line = ""
        while not is_over.is_set():
            line = f"{describe()}, {time.monotonic() - start_s:.0f} s".ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            is_over.wait(_TICK_S)
        print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
