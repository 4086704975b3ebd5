"""Compile kernels with numba where it is installed, and leave them as plain Python elsewhere."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from polar_nav.compiling import entry_points, store

try:
    import numba
    from numba.extending import overload

    HAVE_NUMBA = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
except ImportError:
    HAVE_NUMBA = False

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are safe. Other fast-math flags would reorder sums and assume away NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and each wrapper takes time
_KERNEL_OPTIONS = dict(_OPTIONS)
with suppress(ImportError):
    from polar_nav.compiling.linking import KernelCompiler

    _KERNEL_OPTIONS["pipeline_class"] = KernelCompiler


def _store() -> store.Store:
    """An entry point's code depends on every kernel, so the folder is named after all of them."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).resolve().parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return store.Store(digest.hexdigest()[:16], store.roots())


_STORE = _store() if HAVE_NUMBA else store.Store("", ())
CACHE_FOLDER = _STORE.writable
IS_PLAIN = True  # but false in a kernel's compiled code, which then has loops in place of numpy


def run_plain(plain: bool) -> None:
    """While true, an entry point that is not loaded yet runs as plain Python, and is not compiled.

    All state is in the arguments, so the change can come between any two calls.
    """
    (entry_points.is_plain.set if plain else entry_points.is_plain.clear)()


def _register(function: Function, **options: Any) -> Function:
    if not HAVE_NUMBA:
        return function
    # Python and numba each get their own function, which differ in what IS_PLAIN stands for.
    code, function.__globals__["_IS_NOT_PLAIN"] = function.__code__, False
    names = tuple("_IS_NOT_PLAIN" if name == "IS_PLAIN" else name for name in code.co_names)
    twin = FunctionType(
        code.replace(co_names=names), function.__globals__, closure=function.__closure__
    )
    twin.__qualname__ = function.__qualname__
    entry_points.kernels.add(twin)
    jit_options: Any = _KERNEL_OPTIONS | options
    overload(function, jit_options=jit_options, strict=False)(lambda *_, **__: twin)
    return function


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Called from Python, it stays plain Python."""
    return _register(function)


def inlined(function: Function) -> Function:
    """A kernel that runs for each sample, and that LLVM finds too long to inline by itself."""
    return _register(function, forceinline=True)


def compiled(function: Function) -> Function:
    """Make this function a compiled, cached entry point, which only Python can call."""
    if not HAVE_NUMBA:
        return function
    return cast(Function, entry_points.entry_point(function, _STORE, **_OPTIONS))
