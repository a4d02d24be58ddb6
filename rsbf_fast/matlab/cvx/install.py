"""Writes the folder that `rsbf_cvx on` puts on the path.

MATLAB wants a file for each function. Most are alike, so `language/` has one of each kind, which is copied
under every name of that kind.
"""

import re
from pathlib import Path

from .block import CONES, OBJECTIVES
from .functions import FUNCTIONS
from .relations import RELATIONS

_LANGUAGE = Path(__file__).parent / "language"
_CLASS = "@rsbf_expr"

# CVX's own functions, which scripts also call on plain numbers.
ON_NUMBERS = """square square_abs square_pos pos sum_square sum_square_abs sum_square_pos pow_abs pow_pos
    pow_p inv_pos entr rel_entr kl_div huber sum_log log_sum_exp geo_mean norms sum_largest sum_smallest
    quad_form quad_over_lin quad_pos_over_lin norm_nuc sigma_max lambda_max lambda_min lambda_sum_largest
    trace_inv log_det det_rootn matrix_frac vec prod_inv det_inv det_root2n log_prod lambda_sum_smallest
    trace_sqrtm norm_largest sym rel_entr_quad cvx_value cvx_isconstant cvx_isaffine cvx_isconvex
    cvx_isconcave"""
_QUESTIONS = "isreal cvx_value cvx_isconstant cvx_isaffine cvx_isconvex cvx_isconcave"
_ARRANGEMENTS = """transpose reshape permute ipermute squeeze repmat diag tril triu horzcat vertcat cat
    blkdiag hankel vec full uplus flip fliplr flipud circshift"""
_QUERIES = "size numel length ndims isempty isscalar isvector isrow iscolumn ismatrix rows columns"
_SETTINGS = """cvx_solver cvx_solver_settings cvx_precision cvx_quiet cvx_expert cvx_save_prefs cvx_clear
    cvx_version cvx_where cvx_pause cvx_power_warning cvx_profile"""
_DECLARATIONS = "variable variables expression expressions dual"
_LACKING_KEYWORDS = """integer binary epigraph hypograph exponential norm_ball geo_mean_cone
    nonneg_poly_coeffs convex_poly_coeffs"""
# The rest of CVX's functions, and those of MATLAB's that scripts try or that would pass in silence.
_LACKING = """avg_abs_dev avg_abs_dev_med berhu geomean huber_circ huber_pos log_normcdf logsumexp
    logsumexp_sdp norms_largest poly_env polyenv polyval_trig polyval cumprod std var find nnz sparse spy ne
    not and or any all logical double single isnan isinf isfinite isequal inv pinv det eig svd chol rank
    expm sqrtm logm log1p sin cos tan atan angle sign round floor ceil mod sort median fft ifft cellfun
    arrayfun bsxfun num2cell"""

_FILES = {  # for each folder: each file of `language/`, and the names that it gets
    "": {
        **{name: name for name in ("cvx_begin", "cvx_end", "subject", "cvx")},
        **{name: name for name in ("rsbf_cvx_error", "rsbf_cvx_numbers", "rsbf_cvx_reclaim")},
        **{name: name for name in ("rsbf_cvx_request", "rsbf_cvx_place", "rsbf_cvx_outside", "savepath")},
        "declaration": _DECLARATIONS,
        "objective": " ".join(OBJECTIVES),
        "cone": " ".join([*CONES, "In"]),
        "setting": _SETTINGS,
        "on_numbers": ON_NUMBERS,
        "unsupported": _LACKING_KEYWORDS,
    },
    # CVX's own cvx_startup takes each folder that holds a cvx_setup off the path, so ours has one to itself.
    "setup": {"setting": "cvx_setup cvx_startup"},
    # A method outranks the constructor of an installed CVX, which outranks a function.
    **{f"@{kind}": {"cvx": "cvx"} for kind in ("double", "single", "logical")},
    "@char": {"cvx_begin": "cvx_begin", "declaration": _DECLARATIONS},
    _CLASS: {
        **{name: name for name in ("rsbf_expr", "rsbf_cvx_entries", "cvx")},
        "objective": " ".join(OBJECTIVES),  # or a user's minimize.m in the current folder would take it
        "belongs": "isa",
        "diagonals": "toeplitz",
        "question": _QUESTIONS,
        "indexed": "subsref",
        "assigned": "subsasgn",
        "tied": "colon",
        "operation": " ".join(FUNCTIONS),
        "relation": " ".join(RELATIONS),
        "arrangement": _ARRANGEMENTS,
        "query": _QUERIES,
        "last": "end",
        "shown": "disp display",
        "unsupported": _LACKING,
    },
    f"{_CLASS}/private": {name: name for name in ("as_expression", "as_tuples")},
}


def write_language(target: Path) -> None:
    target.mkdir(mode=0o700)
    for folder, files in _FILES.items():
        (target / folder).mkdir(exist_ok=True)
        for kind, names in files.items():
            text = (_LANGUAGE / f"{kind}.m").read_text(encoding="utf-8")
            for name in names.split():
                own = re.sub(rf"\b{kind}(?=\()|(?<='){kind}(?=')", name, text)
                (target / folder / f"{name}.m").write_text(own, encoding="utf-8")
