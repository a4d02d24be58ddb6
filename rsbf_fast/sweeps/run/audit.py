"""Re-solves a sample of a native sweep's SDPs with PICOS."""

import math

import numpy as np

from ...designs.single import design_one
from ...optimize.backends.paper import Solver
from ...optimize.backends.sdp import Sdp, SdpSolution
from ...search.task import Trial
from ...validation import limits
from ..report.results import SweepResult
from ..store.store import Store
from ..study.study import Study

_QUICK = 64  # elements; PICOS takes seconds here, and a minute at its limit


def _difference(study: Study, index: tuple[int, ...], chosen: int) -> float:
    """Run one design again, and compare the two solvers on its SDP number `chosen`, in bits."""
    p, s, e, trial = index
    point, seen = study.points[p], 0
    differences = []

    def observe(sdp: Sdp, native: SdpSolution) -> None:
        nonlocal seen
        if seen == chosen:
            differences.append(abs(math.log2(Solver("picos").solve(sdp).ratio / native.ratio)))
        seen += 1

    problem, stream = study.ticket(point, trial).draw()
    options = point.options.labelled(study.by_label[study.schemes[s]].name, study.eves[e])
    design_one(Trial(problem), options, stream, observe)
    return differences[0] if differences else math.nan


def audit(store: Store, result: SweepResult) -> None:
    """Check `study.audit` more SDPs, unless nothing has been stored since the last audit."""
    study = result.study
    solves = result.arrays["sdp_solves"]
    if not study.audit or store.note("audited_at") == store.size():
        return
    sizes = np.array([max((int(facts[0]) for facts in own), default=math.inf) for own in result.facts], float)
    sizes[[point.options.solver != "native" for point in study.points]] = math.inf
    largest = _QUICK if sizes.min() <= _QUICK else limits.ELEMENTS_BY_SOLVER["picos"]
    candidates = np.flatnonzero((solves > 0) & (sizes <= largest)[:, None, None, None])
    generator = np.random.default_rng(study.seed)
    differences = []
    for flat in generator.choice(candidates, min(study.audit, len(candidates)), replace=False):
        index = tuple(int(i) for i in np.unravel_index(flat, solves.shape))
        differences.append(_difference(study, index, int(generator.integers(solves[index]))))
    if measured := [d for d in differences if not math.isnan(d)]:
        worst = float(np.fmax(max(measured), result.audit["largest_difference"]))
        store.set_notes(audit={"sdps": result.audit["sdps"] + len(measured), "largest_difference": worst})
    store.set_notes(audited_at=store.size())
