"""What a problem's author should be told about the way in which its arrays were read."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..validation.errors import InputError
from ..validation.shapes import Arranged
from .uncertainty import ERROR_NAMES
from .variables import AXES

_CASCADE_CURE = (
    "a cascade diag(h)·H_AR goes in G_B or G_E, in place of H_AR, h_RB and h_RE;"
    " or give h itself, a row of N for each receiver"
)
_BOBS = {"h_RB", "h_AB", "G_B"}
_EVES = {
    "h_RE",
    "h_AE",
    "G_E",
    "h_RE_samples",
    "sigma2_E",
    *(name for name in ERROR_NAMES if name.endswith("E")),
}
_OWN_AXES = {"h_RB": "N", "h_RE": "KN", "h_RE_samples": "KDN"}


def _is_cascade(array: Any, axes: str, H: Any) -> bool:
    """Whether, along some axis of length M, each element's entries are a multiple of its row of H (N, M)."""
    for axis, length in enumerate(array.shape):
        if length == H.shape[1] > 1 and axis != axes.index("N") and len(H) > 1:
            rows = np.moveaxis(array, (axes.index("N"), axis), (0, 1)).reshape(*H.shape, -1)[..., 0]
            with np.errstate(all="ignore"):
                lengths = np.linalg.norm(rows, axis=1) @ np.linalg.norm(H, axis=1)
                if np.abs((rows * H.conj()).sum(axis=1)).sum() > (1 - 1e-5) * lengths > 0:
                    return True
    return False


def input_warnings(arranged: Arranged, stated: Mapping[str, str], own: bool) -> Iterator[str]:
    """Each warning's text. With `own`, the arrays are this package's, so documented shapes raise none.

    Raises InputError for a cascade whose antennas would be taken for trials, and likewise for an Eve's.
    """
    arrays, sizes, transposed = arranged.arrays, arranged.sizes, dict(arranged.transposed)
    if own and not transposed:
        return
    if arranged.doubt:
        yield arranged.doubt
    stacked = [name for name, array in arrays.items() if array.ndim > len(AXES[name])]
    if stacked and set(stacked) <= _BOBS and stated.keys().isdisjoint(stacked) and not arranged.doubt:
        yield (
            f"{stacked[0]} was read as {sizes['T']} trials for one Bob, which share all the other"
            f" channels, and not as {sizes['T']} Bobs. A Problem has one Bob; for several,"
            " write the block with sdr or qcqp."
            " To confirm the trials, state its layout"
        )
    H = arrays.get("H_AR")
    if "H_AR" in transposed:
        transposed["H_AR"] += "; a script's T' also conjugates, so if it uses T', pass T' itself"
    for name, axes in _OWN_AXES.items():
        if H is None or name not in arrays or name in stated:
            continue
        as_trials = H.ndim == 2 and arrays[name].ndim > len(axes) and sizes["T"] == sizes["M"]
        first = H if H.ndim == 2 else H[..., 0]
        square = name == "h_RE" and sizes["K"] == sizes["N"]  # nothing shows that it was transposed
        if _is_cascade(arrays[name], axes, first) or (square and _is_cascade(arrays[name], "NK", first)):
            if as_trials:
                raise InputError(
                    f"{name} looks like a cascade, and not like {sizes['T']} trials; {_CASCADE_CURE}"
                )
            yield f"{name} looks like a cascade, but was read as {sizes['K']} Eves' channels; {_CASCADE_CURE}"
        elif as_trials:
            yield (
                f"{name} was read as {sizes['T']} trials, but that is M too, so it could be a cascade;"
                f" {_CASCADE_CURE}. To confirm the trials, state its layout"
            )
        elif name in transposed and sizes["M"] in (sizes["K"], sizes.get("D")):
            transposed[name] += f". It also has the shape of a cascade; {_CASCADE_CURE}"
    if stacked and set(stacked) <= _EVES and stated.keys().isdisjoint(stacked) and not own:
        raise InputError(
            f"{stacked[0]} has one axis too many, which has two readings: {sizes['T']} trials that differ"
            " only in the Eves, or Eves with several antennas. For trials, set layout to its axes, such as"
            f" '{stacked[0]}={arranged.orders[stacked[0]]}'; for antennas, give each as a row of its own,"
            " with colluding Eves"
            + (f". It could be a cascade too; {_CASCADE_CURE}" if sizes["T"] == sizes["M"] else "")
        )
    yield from transposed.values()
