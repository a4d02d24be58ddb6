"""Recognises a variable that was probably meant to be one of ours."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.variables import AXES
from .names import Place

_WORDS = {
    r"epsilon|radius|rho": "eps",
    r"variance": "var",
    r"eves?|eav": "e",
    r"bob": "b",
    r"alice|direct|dir": "a",
    r"irs|ris": "r",
    r"(?<=.{3})(hat|est|true|bar|err|error|all|[k\d])+$": "",
}
# Other habits of naming a link: the receiver first, d for direct, i for the IRS, bs or t for Alice.
_HABITS = {
    "h_AB": r"h(ba|d|db|bd|bsb|tb)",
    "h_AE": r"h(ea|de|ed|bse|te)",
    "h_RE": r"h(er|ie|ei)",
    "eps_RE": r"eps(e|r|er|ie|h|he)",
    "eps_RB": r"eps(b|br|ib|hb)",
    "eps_AE": r"eps(ea|d|de|hae)",
    "eps_AB": r"eps(ba|db|hab)",
    "eps_GE": r"eps(g|eg)",
    "eps_GB": r"epsbg",
    "var_RE": r"var(e|er)",
    "sigma2_E": r"(sigmae2?|noisee|n0e)",
    "d0_over_lambda": r"d0?(over|by)?lambda",
}
_LONG_NAME, _ALIKE = 7, 0.87  # from this length on, a name with one letter wrong is no coincidence


def _squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _stem(name: str) -> str:
    for pattern, short in _WORDS.items():
        name = re.sub(pattern, short, name)
    return name


def _resembles(spelling: str, name: str) -> bool:
    theirs, ours = _squashed(spelling), _squashed(name)
    if ours in (theirs, _stem(theirs)) or any(
        re.fullmatch(_HABITS.get(name, "$^"), text) for text in (theirs, _stem(theirs))
    ):
        return True
    if name.startswith("sigma2"):  # sigma2_B, sigma2_dB and their like are other things
        return False
    return len(ours) >= _LONG_NAME and difflib.SequenceMatcher(None, theirs, ours).ratio() >= _ALIKE


def _could_hold(value: Any, name: str, sizes: Mapping[str, int]) -> bool:
    """Whether the value has the type and the lengths that the variable needs."""
    if name not in AXES:
        return isinstance(value, str)
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fciuO" or not value.size:
        return False
    shape = np.shape(value.flat[0]) if value.dtype == object else value.shape
    if not sizes:
        return True
    cascade = sizes["N"], sizes["M"]
    may_be_cascade = min(cascade) > 1 and sizes["N"] not in (sizes["K"], sizes["T"])
    if "N" not in AXES[name] and may_be_cascade and cascade in (shape[:2], shape[-2:]):
        return False
    return all(sizes[axis] in (*shape, 1) for axis in AXES[name] if axis in "NM")


def lookalike_notes(
    where: Sequence[Place], known: Collection[str], absent: Iterable[str], sizes: Mapping[str, int]
) -> Iterator[str]:
    """A note for each variable that has no `known` name, but resembles an `absent` one and fits it."""
    taken, candidates = {name.lower() for name in known}, list(absent)
    for place in where:
        for spelling, variable in place.scope.items():
            if spelling.lower() in taken or variable.is_struct:
                continue
            if not (meant := [name for name in candidates if _resembles(spelling, name)]):
                continue
            try:
                value = variable.load()
            except Exception:  # nothing depends on it
                continue
            if fitting := [name for name in meant if _could_hold(value, name, sizes)]:
                yield f"{place.label(spelling)} was ignored; did you mean {' or '.join(fitting)}?"
