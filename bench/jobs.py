"""Calls that either commit can make. Each takes the package and an instance, and returns the call to time."""

import functools
import tempfile


def design(rf, instance):
    variables, options = instance
    problem = rf.Problem(**variables, layout="documented")
    return lambda: (d := rf.design(problem, solver="native", **options), (d.asr_worst, str(d.status)))[1]


def upper_bound(rf, variables):
    problem = rf.Problem(**variables, layout="documented")
    return lambda: rf.upper_bound(problem).asr_upper


def relax_phases(rf, sdp):
    return lambda: rf.relax_phases(*sdp, "native").ratio


def sdr(rf, given):
    return lambda: (r := rf.sdr(**given), (r.value, str(r.status)))[1]


def figure_trial(rf, seed):
    """Each scheme's rate and then the bound, as means over the points and the kinds of Eves."""
    sweep = functools.partial(rf.sweep, "fig4", seed=seed, trials=1, jobs=1, audit=0)
    return lambda: [*(arrays := sweep().arrays)["asr_worst"].mean(axis=(0, 2, 3)), arrays["asr_upper"].mean()]


def sweep(rf, instance):
    scheme, trials, seed = instance

    def call():
        with tempfile.TemporaryDirectory() as out:
            result = rf.sweep(out=out, schemes=scheme, trials=trials, seed=seed, jobs=1, audit=0, plots=False)
        return [result.arrays["asr_worst"].mean()]

    return call


def sdr_with_vector(rf, given):
    return lambda: (r := rf.sdr(**given), (r.value, r.v_value))[1]


def qcqp(rf, given):
    return lambda: (r := rf.qcqp(**given), (r.value, str(r.status)))[1]
