"""Compile kernels with numba where it is installed, and leave them as plain Python elsewhere."""

import gc
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

try:
    import numba
    from numba.core import caching, event
    from numba.extending import register_jitable

    HAVE_NUMBA = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
except ImportError:
    HAVE_NUMBA = False

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are safe. Other fast-math flags would reorder sums and assume away NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and each wrapper takes time

try:
    from polar_nav.core.algebra.linking import KernelCompiler

    _LINKED_ONCE = {"pipeline_class": KernelCompiler}
except ImportError:
    _LINKED_ONCE = {}


def _cache_roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "polar_nav"
    root = Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or "~/.cache"))  # noqa: PTH111
    if root.is_absolute():
        yield root / "polar_nav"
    if hasattr(os, "getuid"):
        yield Path(tempfile.gettempdir()) / f"polar_nav-{os.getuid()}"


def _cache_folder() -> Path | None:
    """Return a writable folder of our own for this exact source, outside the install.

    numba notices a change only in the file of an entry point, not in the kernels that it calls,
    so the folder is named after all of them.
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).resolve().parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is loaded as code, so another user's folder will not do.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


CACHE_FOLDER = _cache_folder() if HAVE_NUMBA else None


class NotCached(Exception):
    """An entry point would have to be compiled, within `cached_only`."""


class _Thread(threading.local):
    cached_only = False


_thread = _Thread()
_plain = threading.Event()
_twin_scopes: list[dict[str, Any]] = []  # the globals of kernels that call numpy when plain


@contextmanager
def cached_only() -> Iterator[None]:
    """In this thread, let entry points load from the cache, or raise NotCached."""
    _thread.cached_only = True
    try:
        yield
    finally:
        _thread.cached_only = False


def run_plain(plain: bool) -> None:
    """While true, an entry point that is not loaded yet runs as plain Python, and is not compiled.

    All state is in the arguments, so the change can come between any two calls.
    """
    (_plain.set if plain else _plain.clear)()
    for scope in _twin_scopes:
        scope["HAVE_NUMBA"] = not plain


def _register(function: Function, **options: Any) -> Function:
    if not HAVE_NUMBA:
        return function
    if "HAVE_NUMBA" in function.__code__.co_names:
        _twin_scopes.append(function.__globals__)
        function.__globals__["HAVE_NUMBA"] = not _plain.is_set()
    return register_jitable(**_OPTIONS, **_LINKED_ONCE, **options)(function)


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Called from Python, it stays plain Python."""
    return _register(function)


def inlined(function: Function) -> Function:
    """A kernel that runs for each sample, and that LLVM finds too long to inline by itself."""
    return _register(function, forceinline=True)


def _cache_by_content(function: Callable[..., Any]) -> Any:
    """Return a numba cache that ignores a source's path and date, which any copy changes."""
    stamp = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()

    class Locator(caching._CacheLocator):
        _py_file = function.__code__.co_filename

        @classmethod
        def from_function(cls, *_: object) -> "Locator":
            return cls()

        def get_cache_path(self) -> str:
            return str(CACHE_FOLDER)

        def get_source_stamp(self) -> str:
            return stamp

        def get_disambiguator(self) -> str:
            return stamp[:8]

    class Implementation(caching.CompileResultCacheImpl):
        _locator_classes: Any = [Locator]  # noqa: RUF012

    class Cache(caching.FunctionCache):
        _impl_class = Implementation

        def load_overload(self, *signature: Any) -> Any:
            loaded = super().load_overload(*signature)
            if loaded is None and _thread.cached_only:
                raise NotCached(function.__name__)
            return loaded

    return Cache(function)


def compiled(function: Function) -> Function:
    """Make this function a compiled, cached entry point."""
    if not HAVE_NUMBA:
        return function
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    if CACHE_FOLDER is not None:
        dispatcher._cache = _cache_by_content(function)
    load_or_compile = dispatcher._compile_for_args

    def code_for(*arguments: Any) -> Any:
        """numba asks for this at a call for which it has no code, and calls what it gets."""
        if _thread.cached_only and CACHE_FOLDER is None:
            raise NotCached(function.__name__)
        if _plain.is_set() and not _thread.cached_only:
            return function
        was_collecting = gc.isenabled()
        gc.disable()  # it would search the compiler's millions of objects again and again
        try:
            return load_or_compile(*arguments)
        finally:
            if was_collecting:
                gc.enable()

    dispatcher._compile_for_args = code_for
    return dispatcher


def before_compiling(callback: Callable[[], None]) -> None:
    """Call back once, if and when a kernel turns out not to be in the cache."""
    waiting = [callback]

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if waiting and started.data["dispatcher"].py_func.__module__.startswith("polar_nav."):
                waiting.pop()()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())
