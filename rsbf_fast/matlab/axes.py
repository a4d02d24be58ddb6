"""The arguments of `sdr` and `qcqp` in Python's order of axes. An error gives shapes as MATLAB does."""

from typing import Any

import numpy as np

from ..optimize.arguments import LINEAR
from ..optimize.arrays import SINGLE_SKEW, is_left_out
from ..validation import checks
from ..validation.errors import InputError
from ..validation.notes import warn

_VECTORS = (*dict.fromkeys(LINEAR.values()), "cones_linear")
_LISTS = {"plus", "over_plus", "logs_plus", "at_most", "at_least", "cones_at_most", "real", "groups"}
_LISTS |= {"diagonal", "diagonal_at_most", "modulus", "modulus_at_most", "norm_at_most"}


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _is_zero(value: Any) -> bool:
    return not _is_cell(value) and is_left_out(value)


def _items(cell: np.ndarray) -> list[Any]:
    return [item.toarray() if hasattr(item, "toarray") else item for item in cell.ravel("F")]


def _down_its_columns(value: Any) -> Any:
    """The items of a cell array, or the numbers of an array."""
    if _is_cell(value):
        return [np.squeeze(item) for item in _items(value)]
    return value.ravel("F") if isinstance(value, np.ndarray) else value


def _labelled(name: str, value: Any, gaps: bool) -> dict[str, np.ndarray | None]:
    """An array, or each item of a cell array, by its name in MATLAB. With `gaps`, 0 and [] are None."""
    items = (
        {f"{name}{{{k}}}": item for k, item in enumerate(_items(value), 1)}
        if _is_cell(value)
        else {name: value}
    )
    return {
        label: None if gaps and is_left_out(item) else np.atleast_2d(checks.numeric(label, item))
        for label, item in items.items()
    }


def _misfit(label: str, array: np.ndarray, other: str, wanted: str) -> InputError:
    reason = f"to match {other} " if other else ""
    return InputError(f"{label} is {checks.shape_text(array.shape)}, but {reason}it must be {wanted}")


def _is_hermitian(stack: np.ndarray) -> bool:
    return bool(np.abs(stack - 1.0 * stack.conj().swapaxes(1, 2)).max() <= SINGLE_SKEW * np.abs(stack).max())


def matrices_first(name: str, value: Any, n: int | None = None, other: str = "", gaps: bool = False) -> Any:
    """K×n×n from a cell array or from MATLAB's n×n×K. Where K = n, the Hermitian slices show which it is.

    `other` names the argument that has set n.
    """
    items, in_cells, size = _labelled(name, value, gaps), _is_cell(value), n
    for label, item in items.items():
        if item is not None:
            side, size = size or "n", size or item.shape[1]
            if (size, size) not in (item.shape[:2], item.shape[1:]) or (in_cells and item.ndim > 2):
                raise _misfit(
                    label, item, other, f"{side}×{side}" + ("" if in_cells else f" or {side}×{side}×K")
                )
    if in_cells or (value := items[name]) is None or value.ndim < 3 or value.shape[:2] != (size, size):
        return list(items.values()) if in_cells else value
    moved = np.moveaxis(value.reshape(*value.shape[:2], -1, order="F"), 2, 0)
    if moved.shape != value.shape or not _is_hermitian(value) or _is_hermitian(moved):
        return moved
    return value


def _vectors_first(name: str, value: Any, n: int | None, other: str) -> list[Any]:
    """The columns of an array, a single row, or the vectors of a cell array."""
    vectors: list[Any] = []
    for label, item in _labelled(name, value, True).items():
        if item is None:
            vectors.append(None)
            continue
        columns = item[0] if item.ndim > 2 and len(item) == 1 != n else item
        columns = columns.reshape(len(columns), -1, order="F")
        n = n or (len(columns) if len(columns) > 1 else columns.size)
        if len(columns) != n and columns.shape[1] == n:
            columns = columns.T
            if columns.size > n:
                warn(
                    f"{label} was read by its rows; give columns, since a square one is always read by those"
                )
        if len(columns) != n or (_is_cell(value) and columns.size > n):
            raise _misfit(label, item, other, f"{n}×1" + ("" if _is_cell(value) else f" or {n}×K"))
        vectors += list(columns.T)
    return vectors


def _cones_first(value: Any, n: int | None, other: str) -> list[np.ndarray]:
    matrices: list[np.ndarray] = []
    for label, item in _labelled("cones", value, False).items():
        assert item is not None
        if item.shape[1] != (n := n or item.shape[1]):
            raise _misfit(label, item, other, f"m×{n} or m×{n}×K")
        matrices += list(np.moveaxis(item.reshape(len(item), n, -1, order="F"), 2, 0))
    return matrices


def _length(value: Any) -> int | None:
    """That of x, from an argument in Python's order."""
    items = value if isinstance(value, list) else [value]
    return next((item.shape[-1] for item in items if item is not None), None)


def in_python_order(options: dict[str, Any], gaps: bool) -> dict[str, Any]:
    """With `gaps`, a form may lack a part."""
    ordered = {name: _down_its_columns(options[name]) for name in options.keys() & _LISTS}
    n, other = None, ""
    names = [name for name in (*LINEAR, "cones", *_VECTORS) if name in options]
    for name in (name for name in names if name == "cones" or not (gaps and _is_zero(options[name]))):
        if name in LINEAR:
            ordered[name] = matrices_first(name, options[name], n, other, gaps)
        elif name == "cones":
            ordered[name] = _cones_first(options[name], n, other)
        else:
            ordered[name] = _vectors_first(name, options[name], n, other)
        if not n and (n := _length(ordered[name])):
            other = name
    if "cones" in options and not _is_zero(e := options.get("cones_plus", 0)):
        ordered["cones_plus"] = (
            _items(e) if _is_cell(e) else _vectors_first("cones_plus", e, len(ordered["cones"][0]), "cones")
        )
    return options | ordered
