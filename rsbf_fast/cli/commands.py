"""What each command does. Each imports what it alone needs, to keep start-up short."""

import collections
import contextlib
import dataclasses
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..designs.options import OPTION_NAMES
from ..designs.warmup import compile_notice
from ..files import design_file, problem_file
from ..files.writing import check_writable, write_variables
from ..model import rates
from ..model.matlab_random import named_seed
from ..model.problem import Problem
from ..parallel.progress import IF_SLOW
from ..validation import checks
from ..validation.errors import InputError
from ..validation.notes import report_failures, say
from . import words


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _problem(arguments: Namespace) -> Problem:
    return problem_file.load_problem(arguments.problem, **_given(arguments, "layout", "convention"))


def _check_out(out: Path | None, *inputs: Path) -> None:
    if out is not None:
        check_writable(out)
        if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
            raise InputError(f"--out {out} would replace an input; choose another name")


def _settings(flag: str, settings: list[str] | None, as_text: bool = False) -> dict[str, Any]:
    """From words NAME=VALUE. A value is read as TOML if it can be."""
    values: dict[str, Any] = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, such as Naz=8, not {setting!r}")
        values[name] = text.strip()
        with contextlib.suppress(tomllib.TOMLDecodeError):
            values[name] = values[name] if as_text else tomllib.loads(f"value = {text}")["value"]
    return values


def scenario(arguments: Namespace) -> None:
    from ..model.scenario import Scenario
    from ..sweeps.study.keys import respell
    from ..sweeps.study.sources import SCENARIO_NAMES

    values = _settings("--set", arguments.set)
    chosen = Scenario(**respell(values, SCENARIO_NAMES, "parameter"))
    _check_out(arguments.out)
    problem = chosen.draw(named_seed(arguments.seed or 0, arguments.rng or "numpy"), arguments.trials)
    problem_file.save_problem(arguments.out, problem)
    if arguments.json:
        words.print_json({"N": problem.N, "M": problem.M, "K": problem.K, "trials": problem.trials or 1})
    else:
        print(f"{arguments.out}: {problem}")


def design(arguments: Namespace) -> None:
    from ..designs.call import design

    _check_out(arguments.out, arguments.problem)
    problem = _problem(arguments)
    seed: dict[str, Any] = {"seed": arguments.seed or 0, "rng": arguments.rng or "numpy"}
    options = _given(arguments, *OPTION_NAMES, "jobs")
    result = design(problem, seed=named_seed(**seed), progress=not arguments.quiet and IF_SLOW, **options)
    curve = {"rates": result.rates} if arguments.rates else {}
    if arguments.out:
        write_variables(arguments.out, design_file.design_variables(result, **seed) | curve)
    report_failures(result)
    vectors = {} if arguments.out else {"w": result.w, "q": result.q}
    if arguments.json:
        names = (
            "asr_worst",
            "asr_actual",
            "asr_upper",
            "power",
            "status",
            "error",
            "sdp_solves",
            "fallbacks",
            "coverage",
            "outside_set",
        )
        figures = {name: getattr(result, name) for name in names}
        words.print_json(figures | dataclasses.asdict(result.options) | seed | vectors | curve)
        return
    words.print_rates(result, result.options.eves, result.options.phase_bits)
    if result.options.target_rate is not None and not problem.trials:
        print(f"{'power':<11}{result.power:.6g} W")
    if problem.trials:
        print(
            f"{'status':<11}" + ", ".join(f"{n} {s}" for s, n in collections.Counter(result.status).items())
        )
        if vectors:
            say("note: give --out FILE to keep w and q")
        return
    print(f"{'status':<11}{result.status}")
    for name, vector in (curve | vectors).items():
        print(f"{name} = [{', '.join(f'{z:.10g}' for z in vector)}]")


def evaluate(arguments: Namespace) -> None:
    _check_out(arguments.out, arguments.problem, arguments.design)
    problem, saved = _problem(arguments), design_file.load_design(arguments.design)
    eves = arguments.eves or saved.eves or "colluding"
    result = rates.evaluate(problem, saved.w, saved.q, eves)
    variables = result.variables() | {"eves": eves, "outside_set": result.outside_set}
    if arguments.out:
        write_variables(arguments.out, variables)
    report_failures(result)
    if arguments.json:
        words.print_json({name: value for name, value in variables.items() if name[:2] not in ("h_", "G_")})
    else:
        words.print_rates(result, eves)


def bound(arguments: Namespace) -> None:
    from ..bounds.call import upper_bound

    _check_out(arguments.out, arguments.problem)
    eves = checks.one_of("kind of Eves", arguments.eves or "colluding", rates.EVES)
    result = upper_bound(_problem(arguments), eves, **_given(arguments, "bound"))
    variables = dataclasses.asdict(result) | {"eves": eves}
    if arguments.out:
        write_variables(arguments.out, variables)
    report_failures(result)
    if arguments.json:
        words.print_json(variables)
    else:
        words.print_rates(result, eves)


def _plot_sweep(arguments: Namespace) -> None:
    from ..sweeps.report.curves import Look, draw_figure, plot_sweep
    from ..sweeps.report.results import load_sweep
    from ..sweeps.report.selection import Selection

    if arguments.problem.is_file():
        raise InputError("give a problem file and a design file, or a sweep's folder alone")
    result = load_sweep(arguments.problem)
    if not _given(arguments, "out", "y", "x", "at", "label", "legend", "no_bands", "xscale", "yscale"):
        print(*plot_sweep(result), sep="\n")
        return
    kinds = [arguments.eves or result.study.eves[0]]
    selection = Selection.of(result, kinds, arguments.y, arguments.x, _settings("--at", arguments.at))
    look = Look(
        _settings("--label", arguments.label, as_text=True),
        not arguments.no_bands,
        arguments.legend or True,
        **_given(arguments, "xscale", "yscale"),
    )
    out = arguments.out or result.folder / "figure.pdf"
    draw_figure(selection, look, [out])
    print(out)


def plot(arguments: Namespace) -> None:
    if arguments.design is None:
        _plot_sweep(arguments)
        return
    from ..plots.beam import plot_design

    out = arguments.out or arguments.design.with_suffix(".png")
    _check_out(out, arguments.problem, arguments.design)
    problem, saved = _problem(arguments), design_file.load_design(arguments.design)
    t, count = arguments.trial - 1, problem.trials or 1
    if not 0 <= t < count:
        raise InputError(f"--trial must be between 1 and {count}, not {arguments.trial}")
    w, q = (a[:, t] if a.ndim == 2 else a for a in rates.design_arrays(problem, saved.w, saved.q))
    history = np.atleast_2d(np.empty(0) if saved.history is None else saved.history)
    history = history[:, t] if count > 1 and history.shape[1] == count else history.ravel()
    plot_design(
        problem.trial(t), w, q, history, arguments.eves or saved.eves or "colluding", out, arguments.Naz
    )
    print(out)


def _sweep_settings(arguments: Namespace) -> dict[str, Any]:
    return _given(arguments, "trials", "seed", "solver", "jobs", "scheduler") | {
        "progress": not arguments.quiet and IF_SLOW
    }


def _sweep_figures(result: Any) -> dict[str, Any]:
    return {
        "computed": result.computed,
        "coverage": result.coverage,
        "audit": result.audit,
        "summary": list(result.summary()),
    }


def sweep(arguments: Namespace) -> None:
    from ..sweeps.run.run import run_study

    settings = _sweep_settings(arguments) | _given(arguments, "bound", "convergence", "time_limit")
    result = run_study(arguments.study, arguments.out, **settings)
    if arguments.json:
        words.print_json(_sweep_figures(result))
    else:
        words.print_sweep(result, table=result.arrays["status"][..., 0].size <= 100)
    result.require_a_result()


def figures(arguments: Namespace) -> None:
    from ..sweeps.run.figures import paper_figures

    collected = {}
    settings = _sweep_settings(arguments) | {"scenario": _settings("--set", arguments.set)}
    for result, paths in paper_figures(arguments.out, arguments.literal, **settings):
        collected[result.folder.name] = _sweep_figures(result)
        if not arguments.json:
            words.print_sweep(result, table=False)
            print(*paths, sep="\n")
        result.require_a_result()
    if arguments.json:
        words.print_json(collected)


def matlab_call(arguments: Namespace) -> None:
    from ..matlab.bridge import answer

    answer(arguments.request, arguments.reply)


_COMMANDS = {
    c.__name__.replace("_", "-"): c
    for c in (scenario, design, evaluate, bound, plot, sweep, figures, matlab_call)
}


def run(arguments: Namespace) -> None:
    with compile_notice():
        _COMMANDS[arguments.command](arguments)
