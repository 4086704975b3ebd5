"""Have LLVM optimize and compile the kernels once, with their entry point.

numba does both for every function with all that it calls, and so again at each level of calls.
There is no public way to change that, so with a numba that the tests do not run, the private way is
first tried on a small kernel. Where that fails, numba compiles as it always does.
"""

import functools
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TESTED = ("0.55.", "0.59.", "0.68.")
_PROBE = (
    "import sys; sys.path.insert(0, sys.argv[1]); "
    "from polar_nav.compiling.linking import _probe; _probe()"
)


class _Unlinked(JITCodeLibrary):
    """One kernel's LLVM module. It has no machine code, and lacks the kernels that it calls."""

    codegen: Any = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # Python never calls it

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            kernels = [self]
            others: dict[Any, None] = {}
            for library in kernels:  # which grows
                for callee in library._linking_libraries:
                    if not isinstance(callee, _Unlinked):
                        others[callee] = None
                    elif callee not in kernels:
                        kernels.append(callee)
            module = self._final_module.clone()
            for library in kernels[1:]:
                module.link_in(library._final_module, preserve=True)
            for library in others:
                module.link_in(library._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module


class KernelCompiler(Compiler):
    is_on_trial = False

    def compile_extra(self, func: Any) -> Any:
        if self.is_on_trial or works():
            self.state.library = _Unlinked(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


@functools.cache
def works() -> bool:
    """The trial has a process of its own, since LLVM aborts at a symbol that it cannot find."""
    if numba.__version__.startswith(_TESTED):
        return True
    command = [sys.executable, "-c", _PROBE, str(Path(__file__).parents[2])]
    try:
        return subprocess.run(command, capture_output=True, timeout=120).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def _probe() -> None:
    """Kernels that share a callee, allocate and raise, as the engine's do."""
    import numpy as np
    from numba.extending import register_jitable

    KernelCompiler.is_on_trial = True
    kernel = register_jitable(pipeline_class=KernelCompiler)

    @kernel
    def inner(count: int) -> Any:
        if count < 0:
            raise IndexError
        return np.ones(count)

    @kernel
    def outer(count: int) -> float:
        return inner(count)[0] + len(inner(2 * count))

    entry = numba.njit(lambda count: outer(count) + len(inner(count)))
    if entry(2) == 7.0:
        try:
            entry(-1)
        except IndexError:
            return
    sys.exit(1)
