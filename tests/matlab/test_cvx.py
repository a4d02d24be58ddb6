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


def blocks(text):
    return {
        name: (status, np.array(values.split(), float))
        for name, status, values in re.findall(r"^block (\w+) (\S+)(.*)", text, re.M)
    }


def in_octave(octave, script, **options):
    return run([*octave, "--path", MFILES, "--path", FOLDER, "--eval", script], **options)


@pytest.mark.parametrize("amplitude", [1, 1e-6], ids=["normalised", "watts"])
def test_blocks_give_what_cvx_gave(octave, amplitude):
    """The optimum to 1e-5; points and dual values, which a solver knows to the root of that, to 1e-3."""
    printed = in_octave(octave, f"rsbf_cvx on; print_blocks({amplitude})")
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
    names = [name for name in names if name not in ("unbounded_gain", "rate_constraints")]
    printed = in_octave(
        octave, f"rsbf_cvx on; print_blocks(1, {{{' '.join(map(repr, names))}}})", cwd=tmp_path
    )
    solvers = dict(zip(names, re.findall(r"rsbf_cvx: (.*?),", printed), strict=True))
    assert {name: solver for name, solver in solvers.items() if not solver.startswith("core")} == {}


def test_errors_commands_and_the_path(octave, tmp_path):
    files = {
        "own/square.m": "function y = square(x)\ny = 'the user''s own';\nend\n",
        "commands/cvx_begin.m": "function cvx_begin(varargin)\nassignin('caller', 'cvx_problem', 1);\nend\n",
        **{
            f"commands/{name}.m": "error('this is not ours');\n"
            for name in ("cvx_end", "variable", "maximize")
        },
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    assert "all checked" in in_octave(octave, "check_language(pwd())", cwd=tmp_path, env=environment)
    assert not list((tmp_path / "tmp").iterdir())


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
        re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", (ROOT / "README.md").read_text("utf-8"))))
    )
    operators = {
        "plus",
        "minus",
        "uminus",
        "times",
        "mtimes",
        "rdivide",
        "ldivide",
        "mrdivide",
        "mldivide",
        "ctranspose",
        "mpower",
    }
    assert set(FUNCTIONS) - operators <= listed
    assert set(install._LACKING.split()).isdisjoint([*FUNCTIONS, *install.ON_NUMBERS.split()])
