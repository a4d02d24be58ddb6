"""One digest of all that a user's function is made of: its pickle, with the user's own code by value.

It leaves out what differs between two runs of one script: places in files, identities, and the order of sets.
"""

import dis
import hashlib
import importlib
import importlib.util
import io
import os
import pickle
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle

from ..study.own import is_users_file, is_users_module

_LONGEST_PATH = 4096
_BOOKKEEPING = {"_abc_impl", "__firstlineno__", "__slotnames__", "__doc__"}  # of a class, which Python keeps


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        yield from _code_objects(constant) if isinstance(constant, types.CodeType) else ()


def _imported(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """The user's modules that it imports as it runs."""
    package = function.__globals__.get("__package__")
    for code in _code_objects(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                top = importlib.util.find_spec(name.partition(".")[0])
                if not top or not top.origin or (top.has_location and is_users_file(Path(top.origin))):
                    yield __import__(name, fromlist=members.argval or ["__name__"])
        if {"import_module", "__import__", "exec", "eval", "globals"} & set(code.co_names):
            raise pickle.PicklingError("it looks names up as it runs")


def _parts_of(function: types.FunctionType) -> list[Any]:
    names = {name for code in _code_objects(function.__code__) for name in code.co_names} - {"__file__"}
    named = [function.__globals__[name] for name in sorted(names & function.__globals__.keys())]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [function.__code__, defaults, vars(function), named, cells, *_imported(function)]


def _parts_of_class(kind: type) -> list[Any]:
    return [kind.__bases__, {name: item for name, item in vars(kind).items() if name not in _BOOKKEEPING}]


class _Digester(cloudpickle.Pickler):
    def __init__(self) -> None:
        self.stream, self.sources = io.BytesIO(), set[str]()
        super().__init__(self.stream)

    def persistent_id(self, value: Any) -> Any:
        """Text becomes a number, which pickle does not memoise. A data file's name stands for its bytes."""
        if isinstance(value, str | os.PathLike):
            text = str(os.fspath(value))
            is_data = len(text) < _LONGEST_PATH and not text.endswith(".py") and os.path.isfile(text)
            text += file_digest(Path(text)) if is_data else ""
            return int.from_bytes(text.encode(errors="replace"))
        if type(value) is tuple:
            return list(value)
        if type(value) in (set, frozenset):
            return sorted(fingerprint(item)[0] for item in value)
        if isinstance(value, types.CodeType):
            steps = (value.co_code + value.co_exceptiontable).hex()
            return [steps, value.co_consts, value.co_names, value.co_varnames]
        return None

    def reducer_override(self, value: Any) -> Any:
        """The state comes after pickle has memoised the value, so a function may name itself."""
        if isinstance(value, types.ModuleType) and is_users_module(value):
            self.sources |= {file_digest(Path(value.__file__))} if value.__file__ else set()
            return object, (), {name: item for name, item in vars(value).items() if not name.startswith("__")}
        is_code = isinstance(value, type | types.FunctionType)
        if is_code and is_users_module(sys.modules.get(value.__module__)):
            return object, (), _parts_of_class(value) if isinstance(value, type) else _parts_of(value)
        if not is_code and any(hasattr(type(value), mark) for mark in ("cache_info", "recompile")):
            return object, (), [value.__wrapped__]  # cached or compiled, which pickle would take by its name
        return super().reducer_override(value)


def fingerprint(value: Any) -> tuple[str, str]:
    """Of its state, and of the sources of the user's modules in it. Raises if it cannot be pickled."""
    digester = _Digester()
    digester.dump(value)
    return hashlib.sha256(digester.stream.getvalue()).hexdigest(), "".join(sorted(digester.sources))
