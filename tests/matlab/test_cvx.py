"""CVX's language, live in GNU Octave."""

import os
import re
import signal
import subprocess

import numpy as np
import pytest

from rsbf_fast.matlab import MFILES
from rsbf_fast.matlab.cvx import install
from rsbf_fast.matlab.cvx.functions import FUNCTIONS

from ..helpers import ROOT, run

FOLDER = ROOT / "tests/matlab/cvx"
AS_MATLAB = ROOT / "tests/matlab/as_matlab"
OPERATORS = {"plus", "minus", "uminus", "ctranspose", "power", "mpower", "times", "mtimes"}
OPERATORS |= {"rdivide", "ldivide", "mrdivide", "mldivide"}


def blocks(text):
    return {
        name: (status, np.array(values.split(), float))
        for name, status, values in re.findall(r"^block (\w+) (\S+)(.*)", text, re.M)
    }


def in_octave(octave, script, **options):
    return run([*octave, "--path", MFILES, "--path", FOLDER, "--eval", script], **options)


@pytest.mark.parametrize("amplitude", [1, 1e-6], ids=["normalised", "watts"])
def test_blocks_give_what_cvx_gave(either, amplitude):
    """The optimum to 1e-5; points and dual values, which a solver knows to the root of that, to 1e-3."""
    printed = in_octave(either, f"rsbf_cvx on; print_blocks({amplitude})")
    assert "Error" not in printed
    ours, expected = blocks(printed), blocks((FOLDER / "from_cvx.txt").read_text())
    assert ours.keys() == expected.keys()
    assert len(ours) >= 60
    for name, (status, values) in expected.items():
        assert ours[name][0] == status, name
        assert ours[name][1][0] == pytest.approx(values[0], rel=1e-5), name
        assert ours[name][1] == pytest.approx(values, rel=1e-3, abs=1e-4), name


def test_blocks_that_are_ours_go_to_the_core(octave, tmp_path):
    text = (FOLDER / "script_block.m").read_text()
    (tmp_path / "script_block.m").write_text(text.replace(" quiet", ""))
    names = re.findall(r"case '(\w+)'", text)
    names = [
        *names[: names.index("rank_penalty")],
        *names[names.index("per_antenna") : names.index("sca_of_a_ratio")],
    ]
    names = [name for name in names if name not in ("unbounded_gain", "rate_constraints", "feasibility")]
    printed = in_octave(
        octave, f"rsbf_cvx on; print_blocks(1, {{{' '.join(map(repr, names))}}})", cwd=tmp_path
    )
    solvers = dict(zip(names, re.findall(r"rsbf_cvx: (.*?),", printed), strict=True))
    assert {name: solver for name, solver in solvers.items() if not solver.startswith("core")} == {}


@pytest.mark.parametrize("checks", ["check_language", "check_slips"])
def test_errors_warnings_and_commands(either, tmp_path, checks):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    assert "all checked" in in_octave(either, checks, env=environment)
    assert not list(tmp_path.iterdir())


def test_an_installed_cvx_cannot_take_our_place(octave, tmp_path):
    script = f"check_path('{FOLDER.parent / 'installed_cvx'}')"
    environment = os.environ | {"TMPDIR": str(tmp_path), "HOME": str(tmp_path)}
    assert "all checked" in in_octave([*octave, "--path", AS_MATLAB], script, env=environment, cwd=tmp_path)


def test_a_quick_block_waits_for_no_tick_of_the_timer(octave):
    block = "cvx_begin quiet; variable x; minimize(abs(x)); cvx_end;"
    script = f"global tick_of_timer pauses; tick_of_timer = 0.5; rsbf_cvx on; {block} pauses = 0; {block * 3}"
    assert in_octave([*octave, "--path", AS_MATLAB], script + "disp(pauses)").split() == ["0"]


def test_processes_that_inherit_only_the_path_solve_at_the_same_time(octave, tmp_path):
    """As the workers of a parfor do."""
    (tmp_path / "share.m").write_text(
        "function share(k)\nfor i = 1:20\ncvx_begin quiet\nvariable x\n"
        "minimize(abs(x - i) + k * i)\ncvx_end\n"
        "assert(abs(cvx_optval - k * i) < 1e-6);\nend\nfprintf('share %d done\\n', k);\nend\n"
    )
    child = " ".join(octave) + """ --path "$INHERITED" --eval "share(%d)" """
    script = f"rsbf_cvx on; setenv('INHERITED', path()); system(sprintf('{child} & {child}; wait', 1, 2));"
    assert sorted(re.findall(r"share (\d) done", in_octave(octave, script, cwd=tmp_path))) == ["1", "2"]


def outcomes(text):
    """For each call, in a block and on numbers: None, or its size and its weighted sum."""
    rows = (line.split(" | ") for line in text.splitlines() if " | " in line)
    return {
        call: [
            None if one == "none" else (one.split()[0], complex(*map(float, one.split()[1:]))) for one in both
        ]
        for call, *both in rows
    }


def agree(a, b):
    return bool(a and b) and a[0] == b[0] and a[1] == pytest.approx(b[1], rel=2e-4, abs=2e-4)


# Where CVX's value in a block and its value on numbers contradict each other, we give one of them in both.
WRONG_IN_A_BLOCK = r"(sum_log|log_prod)\([PQ]\)|lambda_sum_\w+\(V,(2|1.5)\)|C\.\\Z|2\\Z"
WRONG_ON_NUMBERS = r"huber\(.,0.4,.\)|det_inv.*|geo_mean\(Q,2,.*|matrix_frac\(Z',V\)"
# MATLAB refuses the first, and the second is complex. CVX leaves the diagonal of the third at 0.
NOT_AS_CVX = r"trace\(Z\)|log_sum_exp\(z,.\)|variable .* skew_hermitian"


def test_every_function_and_structure_gives_what_cvx_gave(octave, tmp_path):
    theirs = outcomes((FOLDER / "calls_from_cvx.txt").read_text())
    (tmp_path / "calls.txt").write_text("\n".join(theirs))
    script = "rsbf_cvx on; print_calls(strsplit(fileread('calls.txt'), char(10)))"
    ours, differing = outcomes(in_octave(octave, script, cwd=tmp_path)), []
    for call, (block, numbers) in theirs.items():
        block = numbers if re.fullmatch(WRONG_IN_A_BLOCK, call) else block
        numbers = block if re.fullmatch(WRONG_ON_NUMBERS, call) else numbers
        for own, expected in zip(ours[call], (block, numbers), strict=True):
            if expected and not agree(own, expected) and not re.fullmatch(NOT_AS_CVX, call):
                differing.append(call)
        if not block and all(ours[call]) and not agree(*ours[call]) and not call.startswith("cvx_is"):
            differing.append(call)
    assert differing == []
    assert set(FUNCTIONS) - OPERATORS <= set(re.findall(r"\w+", " ".join(theirs)))


LEAVES = ["x", "z", "X", "Z", "V", "T(:,:,2)", "T", "x(end)", "z.'"]
AFFINE = [
    *[
        "real(@)",
        "imag(@)",
        "conj(@)",
        "-(@)",
        "sum(@)",
        "sum(@,2)",
        "sum(@,3)",
        "cumsum(@)",
        "cumsum(@,2)",
        "mean(@)",
        "mean(@,2)",
        "vec(@)",
    ],
    *[
        "repmat(@,2,1)",
        "permute(@,[2,3,1])",
        "squeeze(@)",
        "reshape(@,1,[])",
        "[@;@]",
        "cat(3,@,@)",
        "(@)/(2-i)",
        "3-(@)",
    ],
    *[
        "page(@)'",
        "page(@).'",
        "tril(page(@))",
        "triu(page(@),1)",
        "diag(page(@))",
        "trace(page(@)*like(page(@))')",
    ],
    *[
        "kron(page(@),[1,2i])",
        "kron([1;2],page(@))",
        "blkdiag(page(@),2)",
        "like(page(@))'*page(@)",
        "(@).*like(@)",
    ],
    *[
        "(@)+like(@)",
        "(@)./like(@)",
        "dot(@,like(@))",
        "dot(like(@),@)",
        "(@)+x(1)",
        "some(@)",
        "changed(@)",
        "sum(@,1)-full(@)",  # Octave expands nothing to meet the type that diag returns
    ],
]
OUTER = [
    *[
        "@",
        "abs(@)",
        "norm(page(@))",
        "norm(page(@),1)",
        "norm(page(@),Inf)",
        "norm(page(@),'fro')",
        "norm(vec(@),3)",
        "norms(@)",
    ],
    *[
        "norms(@,1,2)",
        "norms(@,Inf)",
        "square(real(@))",
        "square_abs(@)",
        "square_pos(real(@))",
        "sum_square(real(@),2)",
    ],
    *[
        "sum_square_abs(@)",
        "pow_abs(@,2.5)",
        "pow_pos(real(@),3)",
        "real(@).^4",
        "max(real(@))",
        "min(real(@),[],2)",
    ],
    *[
        "max(real(@),0.3)",
        "pos(real(@))",
        "exp(real(@)/9)",
        "log_sum_exp(real(@))",
        "norm_nuc(page(@))",
        "quad_over_lin(@,x(1)+9)",
    ],
    *[
        "vec(@)'*vec(@)",
        "conj(@).*(@)",
        "quad_form(vec(@),gram(@))",
        "vec(@)'*gram(@)*vec(@)",
        "huber(real(@))",
    ],
    *(f"{f}(real(@)+1e4)" for f in ("log", "sqrt", "entr", "inv_pos", "sum_log", "geo_mean")),
    *["pow_p(real(@)+1e4,-0.5)", "rel_entr(real(@)+1e4,x(1)+9)", "kl_div(x(1)+9,real(@)+1e4)"],
    *(f"{f}(V+9*eye(3))" for f in ("lambda_max", "lambda_min", "log_det", "det_rootn", "trace_inv")),
    "matrix_frac(z,V+9*eye(3))",
]
RANDOM = """function compared()
rsbf_cvx on
at = {{like(ones(3, 1)), like(ones(3)), like(ones(3, 2, 2))}}; G = like(ones(3));
cvx_begin quiet
variables x(3) X(3, 3) T(3, 2, 2)
variable z(3) complex
variable Z(2, 3) complex
variable V(3, 3) hermitian
x == real(at{{1}}); X == real(at{{2}}); T == real(at{{3}}); z == at{{1}}; Z == at{{2}}(1:2, :); V == G + G';
found = expressions_of(x, X, T, z, Z, V);
cvx_end
expected = expressions_of(x, X, T, z, Z, V);
for k = 1:numel(found)
    if ~isequal(size(found{{k}}), size(expected{{k}})) || ...
            ~(norm(found{{k}}(:) - expected{{k}}(:)) <= 1e-9 * (1 + norm(expected{{k}}(:))))
        fprintf('differs %d\\n', k);
    end
end
fprintf('compared %d\\n', numel(found));
end
function e = expressions_of(x, X, T, z, Z, V)
{}
end
function c = like(a)
c = reshape(complex(sin((1:numel(a)) .^ 2), cos(1:numel(a))), size(a));
end
function a = page(a)
a = a(:, :, end);
end
function a = some(a)
a = a(real(like(a)) > 0);
end
function a = changed(a)
a(end + 1, 1, 1) = 2; a(1) = 3 * a(end);
end
function Q = gram(a)
Q = like(ones(numel(a), 2)); Q = Q * Q';
end
"""


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_random_expressions_evaluate_as_on_numbers(octave, tmp_path, seed):
    rng, lines = np.random.default_rng(seed), []
    for k, outer in enumerate(OUTER * 3, 1):
        steps = [rng.choice(LEAVES), *rng.choice(AFFINE, rng.integers(4))]
        lines.append(
            "".join(f"a = {step.replace('@', 'a')}; " for step in steps)
            + f"e{{{k}}} = {outer.replace('@', 'a')};"
        )
    (tmp_path / "compared.m").write_text(RANDOM.format("\n".join(lines)))
    printed = in_octave(octave, "compared", cwd=tmp_path)
    assert [lines[int(k) - 1] for k in re.findall(r"differs (\d+)", printed)] == []
    assert f"compared {len(lines)}" in printed


def test_the_papers_algorithm_gives_the_rate_that_cvx_gave(octave):
    printed = in_octave(octave, "rsbf_cvx on; algorithm_1", cwd=ROOT / "docs/examples")
    stated = re.search(r"^algorithm_1 (\S+)", (FOLDER / "from_cvx.txt").read_text(), re.M)[1]
    assert float(re.search(r"secrecy rate (\S+)", printed)[1]) == pytest.approx(float(stated), abs=0.01)


def test_after_ctrl_c_and_clear_all_the_next_block_works(octave):
    block = "cvx_begin quiet\nvariable x\nminimize(square(x - 2) + 1)\n"
    command = [*octave, "--interactive", "--no-line-editing", "--path", MFILES]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as process:
        process.stdin.write(
            f"rsbf_cvx on\n{block}disp('waiting'); fflush(stdout); while true, y(2) = x + 1; end\n"
        )
        process.stdin.flush()
        assert any("waiting" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        again = f"{block}y(2) = x;\ncvx_end\nfprintf('value %.4f\\n', y(2));\n"
        printed = process.communicate(f"{again}clear all\n{again}", timeout=120)[0]
    assert printed.count("value 2.0000") == 2


def test_the_docs_list_every_function_and_none_is_also_lacking():
    listed = set(
        re.findall(
            r"\w+", " ".join(re.findall(r"`(.*?)`", (ROOT / "docs/cvx-language.md").read_text("utf-8")))
        )
    )
    assert set(FUNCTIONS) - OPERATORS <= listed
    assert set(install._LACKING.split()).isdisjoint([*FUNCTIONS, *install.ON_NUMBERS.split()])
