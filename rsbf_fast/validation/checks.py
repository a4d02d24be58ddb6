"""Checks and coercions for what users pass in."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import limits
from .errors import InputError


def squash(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def one_of(what: str, given: object, names: Iterable[str]) -> str:
    """The name that `given` spells, in any letter case and with any use of - and _."""
    names = list(names)
    if type(given) is str and given in names:
        return given
    known = {squash(name): name for name in names}
    spelt = squash(str(given))
    if isinstance(given, str) and spelt in known:
        return known[spelt]
    close = difflib.get_close_matches(spelt, known, n=1) or [
        n for n in known if len(spelt) > 2 and spelt in n
    ]
    hint = f"did you mean {known[close[0]]!r}?" if close else f"choose from {', '.join(known.values())}"
    raise InputError(f"unknown {what} {given!r}; {hint}")


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite float within [low, high]."""
    number = _plain(value)
    if isinstance(number, bool) or not isinstance(number, (float, int, numbers.Real)):
        raise InputError(f"{name} must be one real number, not {' '.join(repr(value).split()):.60}")
    if not -1e308 < number < 1e308:  # type: ignore[operator]
        raise InputError(f"{name} must be finite, not {number}")
    if not low <= float(number) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {float(number):g}")
    return float(number)


def truth(name: str, value: object) -> bool:
    """True or False. MATLAB's 1 and 0 count, and so do the words."""
    if isinstance(value, bool):
        return value
    plain = _plain(value)
    plain = {"true": True, "false": False}.get(plain.lower()) if isinstance(plain, str) else plain
    if not isinstance(plain, numbers.Real) or plain not in (0, 1):
        raise InputError(f"{name} must be true or false, not {' '.join(repr(value).split()):.60}")
    return bool(plain)


def whole_number(name: str, value: object, low: int, limit: int | None = None) -> int:
    """An int of at least `low`. MATLAB's 4.0 counts as one."""
    if type(value) is int and low <= value <= (limit or value) < 1e308:
        return value
    if not real_number(name, value, low).is_integer():
        raise InputError(f"{name} must be a whole number, not {_plain(value)}")
    number = int(_plain(value))
    if limit is not None:
        limits.refuse_above(name, number, limit, "use a smaller value")
    return number


def power(name: str, value: object) -> float:
    """A positive power in watts."""
    watts = real_number(name, value)
    if watts <= 0:
        raise InputError(
            f"{name} is {watts:g}, but it is a power in watts and must be positive; did you mean dBm?"
            f" Then give 10^(({watts:g} - 30)/10), or name it {name}_dBm"
        )
    return watts


def watts_from_dbm(dbm: Any) -> Any:
    return 10.0 ** ((dbm - 30.0) / 10.0)


def _entries(value: object) -> int:
    """How many numbers it would make as one array, judged by the first item of each list."""
    if isinstance(value, list | tuple):
        return len(value) and len(value) * _entries(value[0])
    return math.prod(getattr(value, "shape", ()))


def dense(value: Any) -> Any:
    """With arrays in place of SciPy's sparse matrices, also in a list."""
    if isinstance(value, list | tuple) and any(hasattr(item, "toarray") for item in value):
        return [dense(item) for item in value]
    return value.toarray() if hasattr(value, "toarray") else value


def numeric(name: str, value: object) -> NDArray[Any]:
    """`value` as an array of numbers of a permitted size, not yet copied."""
    if (entries := _entries(value)) > limits.ARRAY_ENTRIES:
        limits.refuse_above(f"the size of {name}", entries, limits.ARRAY_ENTRIES, "split it into parts")
    try:
        array = value if type(value) is np.ndarray else np.asarray(dense(value))
    except (ValueError, TypeError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "biufc":
        found = "text" if array.dtype.kind in "US" else "other things (a cell array or a struct?)"
        if any(item is None for item in array.flat):
            found = "None"
        raise InputError(f"{name} must hold numbers, but it holds {found}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    return array


def require_finite(name: str, array: NDArray[Any]) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        where = tuple(int(i) for i in np.argwhere(~finite)[0])
        found = "NaN" if np.isnan(array[where]) else "Inf"
        place = f" at entry ({', '.join(str(i + 1) for i in where)}), counting from 1" if where else ""
        raise InputError(f"{name} has {found}{place}; every value must be finite")


def complex_array(name: str, value: object, *shape: int | None) -> NDArray[np.complex128]:
    """A finite, writable, C-ordered copy, of `shape` if that is given (None: any length).

    A vector may come as a row or a column.
    """
    array = numeric(name, value)
    if len(shape) == 1 and array.size == max(array.shape, default=1):
        array = array.reshape(-1)
    fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
    if shape and not fits:
        wanted = "×".join("any" if n is None else str(n) for n in shape)
        raise InputError(f"{name} is {shape_text(array.shape)}, but it must be {wanted}")
    require_finite(name, array)
    return np.array(array, np.complex128, order="C")


def real_part(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    """A C-ordered float copy of an array that has no imaginary part."""
    if array.dtype.kind == "c" and np.any(np.abs(array.imag) > 0):
        raise InputError(f"{name} must be real, but it is complex")
    return np.array(array.real, np.float64, order="C")


def shape_text(shape: Iterable[object]) -> str:
    return "×".join(str(n) for n in shape) or "a scalar"
