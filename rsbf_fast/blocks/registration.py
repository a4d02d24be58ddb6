"""Gives CVXPY the method "rsbf", whether it is imported before or after us, and without importing it."""

import importlib.machinery
import importlib.util
import sys
from typing import Any


def _solve(problem: Any, *arguments: Any, **options: Any) -> Any:
    from .method import solve_as_method

    return solve_as_method(problem, *arguments, **options)


class _OnImport:
    """A finder that leaves the finding to the others, and registers the method once CVXPY has loaded."""

    def __init__(self) -> None:
        self._asking = False

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        if name != "cvxpy" or self._asking:
            return None
        self._asking = True
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self._asking = False
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_register(module: Any) -> None:
                load(module)
                if module.__name__ == name:  # a loader may serve other modules too
                    module.Problem.register_solve("rsbf", _solve)

            spec.loader.exec_module = load_and_register
        return spec


def register() -> None:
    if problem := getattr(sys.modules.get("cvxpy"), "Problem", None):
        problem.register_solve("rsbf", _solve)
    else:
        sys.meta_path.insert(0, _OnImport())
