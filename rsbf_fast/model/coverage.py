"""What a guaranteed rate covers, in words."""

import functools

from .uncertainty import ERROR_NAMES, describe


@functools.lru_cache(maxsize=64)
def coverage_text(
    names: tuple[str, ...], L: int | None, D: int | None, links: tuple[str, ...], outage: float | None
) -> str:
    """For a problem that gives those variables, and has direct links to those receivers."""
    errors = [name for name in ERROR_NAMES if name in names]
    facts = [describe(dict.fromkeys(names)).summary.format(L=L, D=D)]
    if any(name.endswith("E") for name in errors):
        facts[0] = facts[0].replace("known exactly", "estimated")
    if "eps_RE" in errors:
        facts[0] = f"Eves in balls of radius {errors.pop(errors.index('eps_RE'))}"
    if errors:
        facts.append(f"errors {', '.join(errors)}")
    if outage is not None:
        facts.append(f"outage {outage:g}")
    facts += ["noise sigma2_E at the Eves"] if "sigma2_E" in names else []
    facts.append(f"direct links to {' and '.join(links)}" if links else "no direct links")
    return "; ".join(facts + (["hermitian convention"] if "convention" in names else []))
