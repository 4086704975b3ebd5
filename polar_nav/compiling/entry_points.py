"""Functions that Python calls, which are loaded or compiled at their first call."""

import functools
import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from polar_nav.compiling import notices
from polar_nav.compiling.cache import Cache
from polar_nav.compiling.store import Store


class NotCached(Exception):
    """An entry point would have to be compiled, within `cached_only`."""


class _Thread(threading.local):
    cached_only = False


_thread = _Thread()
is_plain = threading.Event()  # an entry point that is not loaded yet then runs as plain Python
kernels: set[Callable[..., Any]] = set()
dispatchers: dict[Any, Cache | None] = {}
before_compiling: list[Callable[[], None]] = []


@contextmanager
def cached_only() -> Iterator[None]:
    """In this thread, let entry points load from the cache, or raise NotCached."""
    _thread.cached_only = True
    try:
        yield
    finally:
        _thread.cached_only = False


def entry_point(function: Callable[..., Any], store: Store, **options: Any) -> Callable[..., Any]:
    import numba

    if not dispatchers:
        _watch_compiling()
    dispatcher, cache = numba.njit(**options)(function), Cache(function, store)
    dispatchers[dispatcher] = cache if cache.attach(dispatcher) else None

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        if dispatcher.signatures:
            return dispatcher(*arguments, **named)
        if is_plain.is_set() and not _thread.cached_only:
            return function(*arguments, **named)
        was_collecting = gc.isenabled()
        gc.disable()  # it would search the compiler's millions of objects again and again
        try:
            return dispatcher(*arguments, **named)
        finally:
            if was_collecting:
                gc.enable()

    return call


def _watch_compiling() -> None:
    import numba
    from numba.core import event

    reached: set[Callable[..., Any]] = set()
    showing = ExitStack()

    def describe() -> str:
        return f"Compiling: {len(reached)} of up to {len(kernels)} kernels"

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            dispatcher = started.data["dispatcher"]
            if dispatcher.py_func in kernels:
                reached.add(dispatcher.py_func)
            if dispatcher not in dispatchers:
                return
            name = dispatcher.py_func.__name__
            if _thread.cached_only:
                raise NotCached(name)
            if dispatchers[dispatcher] is None:
                text = f"numba {numba.__version__}'s code cannot be kept for the next start."
                notices.tell("uncached", text)
            for callback in before_compiling:
                callback()
            showing.enter_context(notices.progress(describe))

        def on_end(self, ended: Any) -> None:
            if ended.data["dispatcher"] in dispatchers:
                showing.close()

    event.register("numba:compile", Listener())
