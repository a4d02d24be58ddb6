"""A user's own functions in a sweep: their names, their parameters, and their way to the workers."""

import contextlib
import dataclasses
import functools
import inspect
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from ...primitives.lazy import cached_property
from ...validation.errors import InputError

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}  # pip's folders, in any environment and with --user


def _is_installed(file: Path) -> bool:
    return file.is_relative_to(_STANDARD_LIBRARY) or not _INSTALLED.isdisjoint(file.parts)


def is_users_file(file: Path) -> bool:
    return not (_is_installed(file) or file.is_relative_to(Path(__file__).parents[2]))


def is_users_module(module: Any) -> bool:
    name, file = getattr(module, "__name__", ""), getattr(module, "__file__", None)
    if name.partition(".")[0] == __name__.partition(".")[0]:
        return False
    return (
        module is None
        or name == "__main__"
        or bool(file and file.endswith(".py") and not _is_installed(Path(file)))
    )


def _pickled(function: Any, by_value: list[Any]) -> bytes:
    with contextlib.ExitStack() as cleanup:
        for module in by_value:
            name = module.__name__
            if sys.modules.get(name) is module and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(function)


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
        """With the user's modules as they are now, so that a worker needs no copy, and has no stale one.

        If one of them cannot be pickled, only the function's own goes along.
        """
        own = sys.modules.get(getattr(getattr(self.function, "func", self.function), "__module__", ""))
        theirs = [module for module in list(sys.modules.values()) if module and is_users_module(module)]
        with contextlib.suppress(Exception):
            return _pickled(self.function, theirs)
        try:
            return _pickled(self.function, [own] if own in theirs else [])
        except Exception as error:
            raise InputError(f"{self.name} cannot be sent to other processes ({error}); use jobs=1") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.name, self.packed)


@functools.lru_cache(maxsize=16)
def _unpacked(name: str, packed: bytes) -> Own:
    return Own(name, cloudpickle.loads(packed))
