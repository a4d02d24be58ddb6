"""One file for each way to choose (w, q), and here the list of them."""

from typing import NamedTuple


class Scheme(NamedTuple):
    module: str  # in this package; it has run(task) -> Outcome, and may have check(problem)
    label: str  # for plots
    solves_sdps: bool = True
    takes_samples: bool = False
    revision: int = 1  # raised when its results change, so that stored sweeps can tell them apart
    chooses_phases: bool = True  # so that they are quantised afterwards
    uses_surface: bool = True


SCHEMES = {
    "perfect": Scheme("perfect", "Perfect CSI"),
    "minimax": Scheme("minimax", "Minimax (not the paper's)", solves_sdps=False, revision=5),
    "rsbf": Scheme("rsbf", "RSBF, mended", takes_samples=True),
    "rsbf-literal": Scheme("literal", "RSBF as printed", takes_samples=True),
    "average": Scheme("average", "Average"),
    "mrt": Scheme("mrt", "MRT", solves_sdps=False),
    "random_phases": Scheme("random_phases", "Random phases", solves_sdps=False, chooses_phases=False),
    "no_irs": Scheme("no_irs", "No IRS", solves_sdps=False, chooses_phases=False, uses_surface=False),
}
