"""The names and axes of a problem's variables, and which of them go together."""

from collections.abc import Collection

from ..validation import limits
from ..validation.errors import InputError
from .uncertainty import BOX_NAMES, ERROR_NAMES

AXES = {
    "H_AR": "NM",
    "h_RB": "N",
    "G_B": "NM",
    "Pmax": "",
    "sigma2": "",
    "h_AB": "M",
    **dict.fromkeys(BOX_NAMES, "KL"),
    "h_RE": "KN",
    "h_RE_samples": "KDN",
    "h_AE": "KM",
    "G_E": "KNM",
    "sigma2_E": "K",
    **{name: "K" if name.endswith("E") else "" for name in ERROR_NAMES},
    "outage": "",
    "Naz": "",
    "Nel": "",
    "d0_over_lambda": "",
}
FACTORS, CASCADES = ("H_AR", "h_RB"), ("G_B", "G_E")
CONVENTIONS = ("plain", "hermitian")
OWN_LAYOUT = "documented"  # for arrays that this package made
RECEIVERS = ("h_RB", "h_AB", "h_RE", "h_RE_samples", "h_AE")
CHANNELS = ("H_AR", *RECEIVERS, *CASCADES)


def required(given: Collection[str]) -> tuple[str, ...]:
    """The variables that a problem with those must have."""
    cascaded = "H_AR" not in given and any(name in given for name in CASCADES)
    return *(CASCADES if cascaded else FACTORS), "Pmax", "sigma2"


def check_links(given: Collection[str]) -> None:
    for name in required(given):
        if name not in given:
            raise InputError(f"{name} is missing")
    cascades = [name for name in CASCADES if name in given]
    factors = [name for name in (*FACTORS, "h_RE", "h_RE_samples", *BOX_NAMES) if name in given]
    if cascades and factors:
        raise InputError(
            f"{cascades[0]} stands in place of H_AR and the links from the IRS,"
            f" so it cannot go with {factors[0]};"
            " give G_B and G_E alone (cascaded_channels makes them), or the factors alone"
        )


def check_sizes(sizes: dict[str, int]) -> None:
    limits.refuse_above("N", sizes["N"], limits.ELEMENTS, "group the IRS's elements into tiles")
    limits.refuse_above("M", sizes["M"], limits.ANTENNAS, "project H_AR onto its row space first")
    limits.refuse_above("K", sizes.get("K", 1), limits.EVES, "keep the strongest Eves")
    limits.refuse_above("L", sizes.get("L", 1), limits.PATHS, "keep the strongest paths")
    limits.refuse_above("K·D", sizes.get("K", 1) * sizes.get("D", 1), limits.SAMPLES, "use fewer samples")
