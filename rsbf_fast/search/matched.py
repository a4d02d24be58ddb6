"""The design that gives Bob most, from which every other search starts."""

import numpy as np

from ..kernels.jit import Complex
from ..kernels.search.beams import matched_pair
from ..model.link import Link

_STARTS = 4


def matched_design(link: Link) -> tuple[Complex, Complex]:
    """The best (w, q) for Bob that alternation finds from the leading singular vectors of his channel."""
    cascaded = link.cascade
    right = np.linalg.svd(np.vstack([cascaded, link.direct[0]]), full_matrices=False)[2]
    designs = [(w.conj(), np.empty(link.N, complex)) for w in right[:_STARTS]]
    gains = np.array([matched_pair(cascaded, link.direct[0], w, q) for w, q in designs])
    return designs[np.argmax(gains >= gains.max() * (1 - 1e-9))]  # the first of those that tie
