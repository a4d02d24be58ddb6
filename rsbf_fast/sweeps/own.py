"""A user's own functions in a sweep: their names, their fingerprints, and their way to the workers."""

import dataclasses
import functools
import hashlib
import inspect
import numbers
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ..model.problem import Problem
from ..primitives.lazy import cached_property
from ..validation.errors import InputError

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}  # pip's folders, in any environment and with --user
_DEEPEST = 8


def _is_installed(file: Path) -> bool:
    return file.is_relative_to(_STANDARD_LIBRARY) or not _INSTALLED.isdisjoint(file.parts)


def is_users_file(file: Path) -> bool:
    return not (_is_installed(file) or file.is_relative_to(Path(__file__).parents[1]))


def _is_users(module: Any) -> bool:
    name, file = getattr(module, "__name__", ""), getattr(module, "__file__", None)
    if name.partition(".")[0] == __name__.partition(".")[0]:
        return False
    return module is None or name == "__main__" or bool(file and not _is_installed(Path(file)))


def _code_parts(code: types.CodeType) -> Iterator[Any]:
    """What it does, and not where it stands or how it is commented."""
    yield code.co_code, code.co_names, code.co_varnames[: code.co_argcount]
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_parts(constant)
        else:
            yield sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _names(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, types.CodeType)))


def _leaves(
    label: str, value: Any, depth: int, wanted: frozenset[str] = frozenset()
) -> Iterator[tuple[str, bytes]]:
    """The code and data that a value stands on, as far as they are the user's, each under a label."""
    inner: dict[Any, Any] = {}
    if isinstance(value, types.FunctionType) and _is_users(sys.modules.get(value.__module__)):
        yield label, repr(list(_code_parts(value.__code__))).encode()
        wanted, cells = frozenset(_names(value.__code__)), value.__closure__ or ()
        inner = {name: value.__globals__[name] for name in sorted(wanted & value.__globals__.keys())}
        inner |= {
            name: cell.cell_contents for name, cell in zip(value.__code__.co_freevars, cells, strict=True)
        }
        inner = {name: item for name, item in inner.items() if item is not value}
        inner |= {"defaults": (value.__defaults__, value.__kwdefaults__)}
    elif isinstance(value, types.ModuleType):
        inner = (
            {name: vars(value)[name] for name in sorted(wanted & vars(value).keys())}
            if _is_users(value)
            else {}
        )
    elif isinstance(value, functools.partial | types.MethodType):
        inner = {
            name: getattr(value, name, None) for name in ("func", "args", "keywords", "__func__", "__self__")
        }
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield label, repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, numbers.Number | str | bytes | None):
        yield label, repr(value).encode()
    elif isinstance(value, list | tuple | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        parts = (
            leaf for key, item in items for leaf in (_leaves(repr(key), item, depth - 1) if depth else ())
        )
        yield label, b"".join(name.encode() + data for name, data in parts)
    elif isinstance(value, Problem):
        inner = value.variables()
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        inner = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif _is_users(sys.modules.get((kind := value if isinstance(value, type) else type(value)).__module__)):
        inner = {name: item for name, item in vars(kind).items() if isinstance(item, types.FunctionType)}
        inner |= {} if value is kind else getattr(value, "__dict__", {})
    elif hasattr(value, "__wrapped__"):  # cached or compiled
        inner = {"wrapped": value.__wrapped__}
    for name, item in inner.items() if depth else ():
        yield from _leaves(f"{label}.{name}" if label else name, item, depth - 1, wanted)


def fingerprint(value: Any) -> dict[str, str]:
    """A digest of each part of a function or of data. The label of a function's own code is empty."""
    return {label: hashlib.sha256(data).hexdigest()[:16] for label, data in _leaves("", value, _DEEPEST)}


@dataclasses.dataclass(frozen=True)
class Own:
    """A user's function under its name. A stored sweep has the name alone."""

    name: str
    function: Callable[..., Any] | None = dataclasses.field(default=None, compare=False)

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Own":
        named = function if hasattr(function, "__name__") else getattr(function, "func", type(function))
        return cls(named.__name__, function)

    def __call__(self, *arguments: Any, **values: Any) -> Any:
        if self.function is None:
            raise InputError(
                f"a folder keeps no code; call sweep again with the function {self.name} and this folder"
            )
        return self.function(*arguments, **values)

    def parameters(self) -> list[inspect.Parameter] | None:
        """Those after the first; None if it has no signature."""
        try:
            listed = list(inspect.signature(self.function).parameters.values())  # type: ignore[arg-type]
        except (ValueError, TypeError):
            return None
        return listed if listed and listed[0].kind == listed[0].VAR_POSITIONAL else listed[1:]

    def names(self, bound_too: bool = False) -> list[str]:
        """Of the parameters that can be given by name. A partial keeps those that it has bound."""
        bound = () if bound_too else getattr(self.function, "keywords", ())
        named = [
            p.name for p in self.parameters() or () if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        ]
        return [name for name in named if name not in bound]

    def takes_any_name(self) -> bool:
        return any(p.kind == p.VAR_KEYWORD for p in self.parameters() or ())

    def require_arguments(self, *arguments: str, **values: Any) -> None:
        try:
            inspect.signature(self.function).bind(*arguments, **values)  # type: ignore[arg-type]
        except ValueError:  # it has no signature to check
            return
        except TypeError as error:
            raise InputError(
                f"{self.name} will be called as {self.name}({', '.join([*arguments, *values])}): {error}"
            ) from None

    @cached_property
    def packed(self) -> bytes:
        """The function with its module's code, so that a worker needs no copy, and has no stale one."""
        module = sys.modules.get(getattr(getattr(self.function, "func", self.function), "__module__", ""))
        whole = (
            module
            and _is_users(module)
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        )
        if whole:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(self.function)
        except Exception as error:
            raise InputError(f"{self.name} cannot be sent to other processes ({error}); use jobs=1") from None
        finally:
            if whole:
                cloudpickle.unregister_pickle_by_value(module)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.name, self.packed)


@functools.lru_cache(maxsize=16)
def _unpacked(name: str, packed: bytes) -> Own:
    return Own(name, cloudpickle.loads(packed))
