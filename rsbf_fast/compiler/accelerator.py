"""Shortcuts through Numba's private interfaces. All of it saves time, and none of it is needed.

If an interface is missing or has changed, `jit` compiles through the public ones.

- Numba optimises each helper and makes machine code of it, and again for each caller up the chain. Here a
  helper is compiled to LLVM's language and no further, and its kernel is optimised once, as a whole.
- Numba counts references to every array that it passes, with atomic instructions. Here a helper that
  returns no array borrows its arguments, which its caller keeps alive anyway. The other counts are plain,
  since no thread but a kernel's own sees them, and they read only the array's owner.
- Numba tries an operator's overloads again at each use, comparing all its flags for each. Here the answer is
  kept, and only the flags that are set are compared.
- Numba runs Python code to box each array and named tuple of a result, and then Ctrl-C must be held back.
  Here they are boxed without it.
"""

import copy
import functools
import gc
import importlib
import operator
import struct
import typing
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin

_ALLOCATORS = {"array", "copy", "empty", "zeros"}  # and the helpers that return arrays
_UNUSED_PASSES = {"FindLiterallyCalls", "InlineClosureLikes", "InlineInlinables", "InlineOverloads"}
_faults: list[str] = []


def switch_off(fault: Exception) -> None:
    """From now on, kernels take the public route."""
    _faults.append(f"{type(fault).__name__}: {fault}")


def first_fault() -> str:
    """Why it is switched off; empty while it works."""
    return _faults[0].partition("\n")[0] if _faults else ""


def _private(module: str) -> Any:
    return importlib.import_module(f"numba.core.{module}")


def _unfinished_library(name: str) -> Any:
    """A library that only collects a helper's code as text, and notes what that calls."""
    library = _private("registry").cpu_target.target_context.codegen().create_library(name)
    library.finalize = lambda: setattr(library, "_finalized", True)
    library.add_ir_module = lambda module: library.texts.append(str(module))
    library.helpers, library.texts = [], []
    return library


def _plain_counting() -> Any:
    """Numba's two functions that count references, without atomic instructions."""
    module, pointer, count = ir.Module(), ir.IntType(8).as_pointer(), ir.IntType(8 * struct.calcsize("P"))
    kind = ir.FunctionType(ir.VoidType(), [pointer])
    release = ir.Function(module, kind, "NRT_MemInfo_call_dtor")
    for name, change in (("NRT_incref", 1), ("NRT_decref", -1)):
        function = ir.Function(module, kind, name)
        function.attributes.add("noinline")
        builder, owner = ir.IRBuilder(function.append_basic_block()), function.args[0]
        with builder.if_then(builder.icmp_unsigned("!=", owner, pointer(None))):
            place = builder.bitcast(owner, count.as_pointer())
            builder.store(left := builder.add(builder.load(place), count(change)), place)
            with builder.if_then(builder.icmp_unsigned("==", left, count(0))):
                builder.call(release, [owner])
        builder.ret_void()
    return llvm.parse_assembly(str(module))


def _link_helpers(library: Any) -> None:
    """Link each helper once, and hide it, so that LLVM may drop unused arguments and bodies."""
    module, helpers = library._final_module, list(dict.fromkeys(library.helpers))
    own = {
        function.name
        for function in module.functions
        if not function.is_declaration and function.linkage.name == "external"
    }
    for helper in helpers:
        helpers += [other for other in dict.fromkeys(helper.helpers) if other not in helpers]
    parts = [llvm.parse_assembly(text) for helper in helpers for text in helper.texts] + [_plain_counting()]
    for part in parts:
        part.triple, part.data_layout = module.triple, module.data_layout
    while len(parts) > 1:  # in pairs, since each link reads all of its target
        parts[0].link_in(parts.pop(1))
        parts.append(parts.pop(0))
    module.link_in(parts[0])
    for numbas in dict.fromkeys(other for helper in helpers for other in helper._linking_libraries):
        module.link_in(numbas._get_module_for_linking(), preserve=True)
    for function in module.functions:
        if not function.is_declaration and function.name not in own:
            function.linkage = "internal"


def _optimise(library: Any) -> None:
    """A kernel with all its helpers. Most of our loops are short, so unrolling them would only cost time."""
    _link_helpers(library)
    if not hasattr(llvm, "create_pass_builder"):
        return type(library)._optimize_final_module(library)
    tuning = llvm.create_pipeline_tuning_options(2)
    tuning.loop_vectorization = True
    tuning.slp_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = False
    builder = llvm.create_pass_builder(library.codegen._tm, tuning)
    first = llvm.create_new_module_pass_manager()  # drops unused arguments before they are inlined
    for name in ("sroa", "simplify_cfg", "instruction_combine", "dead_arg_elimination"):
        getattr(first, f"add_{name}_pass", lambda: None)()
    first.run(library._final_module, builder)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    return passes.run(library._final_module, builder)


def _holds_arrays(annotation: Any) -> bool:
    if typing.get_origin(annotation) is tuple:
        return any(map(_holds_arrays, typing.get_args(annotation)))
    if hasattr(annotation, "_fields"):
        return any(map(_holds_arrays, annotation.__annotations__.values()))
    return annotation not in (None, ..., bool, int, float, complex)


@functools.cache
def _python_api() -> Any:
    """Numba's, but it keeps a result's classes as constants, where that would unpickle them at each call."""

    class Api(_private("pythonapi").PythonAPI):  # type: ignore[misc]
        def constant(self, value: Any) -> Any:
            return self.constants.read_const(self.constants.add_const(value))

        def serialize_object(self, value: Any) -> Any:
            return value if value is np.ndarray else super().serialize_object(value)

        def unserialize(self, value: Any) -> Any:
            return self.constant(value) if value is np.ndarray else super().unserialize(value)

        def from_native_value(self, kind: Any, value: Any, constants: Any = None) -> Any:
            self.constants = constants
            if not isinstance(kind, types.BaseNamedTuple):
                return super().from_native_value(kind, value, constants)
            items = super().from_native_value(types.BaseTuple.from_types(kind.types), value, constants)
            named = self.call_function_objargs(
                self.constant(tuple.__new__), [self.constant(kind.instance_class), items]
            )
            self.decref(items)
            return named

    return Api


@functools.cache
def _pipeline() -> Any:
    """Numba's, less the passes for features that no helper uses."""
    compiler = _private("compiler")

    class Pipeline(compiler.CompilerBase):  # type: ignore[name-defined]
        def define_pipelines(self) -> list[Any]:
            target = self.state.targetctx
            target.get_python_api = functools.partial(_python_api(), target)
            counter = target.nrt
            counter.get_meminfos = functools.partial(_extract_owners, counter)
            manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            manager.passes = [step for step in manager.passes if step[0].__name__ not in _UNUSED_PASSES]
            return [manager]

    return Pipeline


@functools.cache
def _flags_class() -> Any:
    """Numba's, but quick to compare. Equal flags that were set in other ways only miss a cache."""

    class Flags(_private("compiler").Flags):  # type: ignore[misc]
        def __hash__(self) -> int:
            return len(self._values)

        def __eq__(self, other: object) -> bool:
            return self._values == getattr(other, "_values", None)

    return Flags


@functools.cache
def _typing_context(*_flags: bool) -> Any:
    """Numba's, but it remembers the type of each operation. Overloads inherit flags, so each set has one."""
    shared = _private("registry").cpu_target.typing_context
    remembered = functools.cache(lambda function, kinds: shared.resolve_function_type(function, kinds, {}))

    def resolve(function: Any, kinds: Any, keywords: Any) -> Any:
        if getattr(getattr(function, "typing_key", function), "__module__", "") == operator.add.__module__:
            return remembered(function, tuple(kinds))
        return shared.resolve_function_type(function, kinds, keywords)

    context = copy.copy(shared)
    context.resolve_function_type = resolve
    return context


def _owners(kind: Any, path: tuple[int, ...] = ()) -> list[tuple[int, ...]]:
    """Where a value holds its arrays' owners. Each is its array's first member."""
    if isinstance(kind, types.Array):
        return [(*path, 0)]
    members = enumerate(kind if isinstance(kind, types.BaseTuple) else ())
    return [owner for i, member in members for owner in _owners(member, (*path, i))]


def _extract_owners(counter: Any, builder: Any, kind: Any, value: Any) -> list[tuple[Any, Any]]:
    """As Numba's `get_meminfos`, which takes a whole array apart to find its owner."""
    if type(kind) is types.Array:
        return [(kind, builder.extract_value(value, 0))]
    return type(counter).get_meminfos(counter, builder, kind, value)


def _borrowed(builder: Any, kind: Any, value: Any) -> Any:
    """The value, with arrays that have no owner, so that nothing is counted."""
    for path in _owners(kind):
        value = builder.insert_value(value, ir.IntType(8).as_pointer()(None), list(path))
    return value


def register(name: Callable[..., Any], body: Callable[..., Any], fastmath: set[str]) -> None:
    """Let kernels call `name` with positional arguments, and run `body`."""
    returns_arrays = _holds_arrays(body.__annotations__["return"])
    if returns_arrays:
        _ALLOCATORS.add(name.__name__)

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        compiler, target = _private("compiler"), _private("registry").cpu_target
        flags = _flags_class()()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
        flags.error_model, flags.fastmath = "numpy", _private("cpu").FastMathOptions(fastmath)
        flags.nrt = returns_arrays or not _ALLOCATORS.isdisjoint(body.__code__.co_names)
        contexts = _typing_context(flags.nrt, bool(fastmath)), target.target_context
        library = _unfinished_library(body.__name__)
        result = compiler.compile_extra(*contexts, body, arguments, None, flags, {}, library, _pipeline())
        result = result._replace(type_annotation=None, metadata=None)
        gc.collect(0)  # halves the peak memory, whose new pages would cost more than this
        return result

    def signature(_template: Any, arguments: tuple[Any, ...], _keywords: Any) -> Any:
        try:
            return None if _faults else compiled(tuple(map(types.unliteral, arguments))).signature
        except Exception as error:
            switch_off(error)
            return None

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        result, caller = compiled(called.args), context.active_code_library
        vars(caller).setdefault("helpers", []).append(result.library)
        caller._optimize_final_module = functools.partial(_optimise, caller)
        caller._optimize_functions = lambda _module: None
        if not returns_arrays:
            values = [_borrowed(builder, *pair) for pair in zip(called.args, values, strict=True)]
        return context.call_internal(builder, result.fndesc, called, values)

    try:
        templates = _private("typing.templates")
        lower_builtin(compiled, types.VarArg(types.Any))(lower)
        members = {"key": name, "generic": signature, "get_impl_key": lambda *_: compiled}
        templates.infer_global(name, types.Function(type("Template", (templates.AbstractTemplate,), members)))
    except Exception as error:
        switch_off(error)


def options() -> dict[str, Any]:
    """Those that make Numba compile a kernel with our pipeline; none if it is switched off."""
    try:
        return {} if _faults else {"pipeline_class": _pipeline()}
    except Exception as error:
        switch_off(error)
        return {}
