"""Compiles a helper to LLVM's language and no further; the kernel that calls it does the rest.

Numba's `register_jitable` optimises each helper and makes machine code of it, with everything that it
calls, and then again for each caller up the chain. That doubled the wait before a first design.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler, cpu, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_ALLOCATORS = {"array", "copy", "empty", "zeros"}  # and the helpers that return arrays
_SCALARS = (None, bool, int, float, complex, tuple[int, float], tuple[float, float])


def _unfinished(name: str) -> Any:
    """A library that links its parts, and is only ever linked into another."""
    library = registry.cpu_target.target_context.codegen().create_library(name)
    library._optimize_functions = lambda module: setattr(module, "data_layout", library.codegen._data_layout)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    return library


def register(function: Callable[..., Any], fastmath: set[str]) -> None:
    """Let kernels call `function`, with positional arguments."""
    returns_arrays = function.__annotations__["return"] not in _SCALARS
    if returns_arrays:
        _ALLOCATORS.add(function.__name__)

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.fastmath = "numpy", cpu.FastMathOptions(fastmath)
        # Counting references to arrays that are only borrowed is most of a small helper's code.
        flags.nrt = returns_arrays or not _ALLOCATORS.isdisjoint(function.__code__.co_names)
        target, library = registry.cpu_target, _unfinished(function.__name__)
        return compiler.compile_extra(
            target.typing_context, target.target_context, function, arguments, None, flags, {}, library
        )

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], _keywords: Any) -> Any:
            return compiled(tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)
