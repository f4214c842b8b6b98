"""A quicker numba pipeline for a helper that is only ever inlined into a kernel.

numba optimises each function with all that it calls, and makes machine code of it. For a deep call
graph that is most of a cold start, and only the kernel's own code is ever run.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unoptimised(JITCodeLibrary):
    """LLVM code to link into a caller, which optimises it."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)  # it has no address

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        if state.flags.no_cpython_wrapper and not state.flags.nrt:
            state.library = _Unoptimised(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()
