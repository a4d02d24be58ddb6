"""The largest inputs that are accepted. docs/reference.md lists them for users."""

from .errors import InputError

ELEMENTS = 4096  # N, for any scheme
ELEMENTS_BY_SOLVER = {"picos": 128, "native": 4096}
ANTENNAS = 1024  # M
EVES = 64  # K
FORMS = 4096  # in one call of sdr or qcqp; with two limits on each, the SDP's tables then take 1 GB
UNKNOWNS = 1024  # n, in qcqp
BLOCK_ENTRIES = 20_000_000  # of qcqp's matrices together; Clarabel then takes some GB
BLOCK_UNKNOWNS = 20_000_000  # entries of a CVX block's variables
BLOCK_COEFFICIENTS = 200_000_000  # of one product in it; reading them takes 10 GB
BLOCK_ORDER = 4097  # of its matrix inequalities; that of `sdr` with a direct link
PATHS = 64  # L
SAMPLES = 100_000  # K·D
DRAWS = 100_000
ITERATIONS = 10_000
PHASE_BITS = 16
ARRAY_ENTRIES = 100_000_000  # any one array, in a file or in memory
RETURNED_ENTRIES = 10_000_000  # of one array that a scheme returns
GRID_POINTS = 10_000
SWEEP_DESIGNS = 20_000_000
SNR_DB = 300.0
LEAST_OUTAGE = 1e-9


def refuse_above(what: str, size: float, limit: float, alternative: str) -> None:
    """Raise an InputError that names the alternative if `size` is past `limit`."""
    if size > limit:
        raise InputError(f"{what} is {size:,}, above the limit of {limit:,}; {alternative}")
