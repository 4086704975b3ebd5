"""Have LLVM optimize and compile the kernels once, with their entry point.

numba does both for every function with all that it calls, and so again at each level of calls.
There is no public way to change that. Where the classes used here are gone, jit.py does without.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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
            kernels, others = [self], {}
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
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Unlinked(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
