"""What the commands print."""

import json
import math
from collections.abc import Mapping
from typing import Any


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, complex):
        return _jsonable([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(figures: Mapping[str, Any]) -> None:
    """Strict JSON: NaN is null, and a complex number is [re, im]."""
    print(json.dumps(_jsonable(figures)))


def rate_text(rate: float) -> str:
    return "unknown" if math.isnan(rate) else f"{rate:.4f}" if rate >= 0.01 or rate == 0 else f"{rate:.3e}"


def print_rates(result: Any, eves: str, phase_bits: int | None = None) -> None:
    """The rates of a design, an evaluation or a bound; for a stack, their means."""
    stacked = not isinstance(result.error, str)
    meanings = {
        "asr_worst": f"guaranteed, {eves} Eves",
        "asr_actual": "on the true channels",
        "asr_upper": "no design with one beam and no artificial noise guarantees more"
        + (", even with continuous phases" if phase_bits else ""),
    }
    for name in (name for name in meanings if hasattr(result, name)):
        rates = getattr(result, name)
        if known := [rate for rate in (rates if stacked else [rates]) if not math.isnan(rate)]:
            mean = f"; mean of {len(known)} trials" if stacked else ""
            print(f"{name:<11}{rate_text(sum(known) / len(known))} bit/s/Hz ({meanings[name]}{mean})")
        elif name != "asr_upper":
            print(f"{name:<11}unknown")
    print(f"{'coverage':<11}{result.coverage}")


def print_sweep(result: Any, table: bool) -> None:
    if table:
        axes, shown = (
            result.dims[:-1],
            ["asr_worst", "asr_actual", *(["asr_upper"] if result.study.bound else [])],
        )
        lines = [columns := [*axes, *shown]]
        for row in result.summary():
            rates = [(row[f"{rate}_mean"], row[f"{rate}_ci_high"] - row[f"{rate}_mean"]) for rate in shown]
            cells = [
                rate_text(mean) + ("" if math.isnan(half) else f" +/- {rate_text(half)}")
                for mean, half in rates
            ]
            if (kept := round(row["asr_worst_share"] * result.study.trials)) < result.study.trials:
                cells[0] += f" (only {kept} of {result.study.trials} trials)"
            lines.append([str(row[name]) for name in axes] + cells)
        widths = [max(len(line[i]) for line in lines) for i in range(len(columns))]
        for line in lines:
            print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    arrays = result.arrays
    print(f"coverage: {result.coverage}")
    print(
        f"{result.folder}: {arrays['status'].size:,} designs ({result.computed:,} new),"
        f" {result.count('failed'):,} failed, {result.count('iteration_cap'):,} at the iteration cap;"
        f" {arrays['sdp_solves'].sum():,} SDPs, {arrays['fallbacks'].sum():,} handed to PICOS"
    )
    if result.audit["sdps"]:
        largest = result.audit["largest_difference"]
        print(f"audit: {result.audit['sdps']} SDPs re-solved by PICOS; largest difference {largest:.1e} bit")
    elif arrays["sdp_solves"].any():
        print("audit: none; it needs audit > 0, the native solver, and an IRS small enough for PICOS")
