"""The public names. Use them as `rsbf_fast.NAME`."""

from .bounds.call import UpperBound, upper_bound
from .designs.call import design
from .designs.design import Design, Status
from .files.design_file import save_design
from .files.problem_file import load_problem, save_problem
from .model.arrays import cascaded_channels, irs_steering, ula_steering
from .model.matlab_random import MatlabRandom
from .model.matrices import Matrices, beam_matrices, draw_samples, phase_matrices, sample_weights
from .model.problem import Problem
from .model.rates import Evaluation, evaluate
from .model.scenario import Scenario
from .optimize.backends import StopReason
from .optimize.qcqp import QcqpResult, qcqp
from .optimize.relax import (
    BeamRelaxation,
    PhaseRelaxation,
    randomize_beam,
    randomize_phases,
    relax_beam,
    relax_phases,
)
from .optimize.result import QcqpStatus, SdpStatus
from .optimize.sdr import SdrResult, sdr
from .sweeps.report.results import SweepResult, load_sweep
from .sweeps.run.run import sweep
from .validation.errors import InputError, InputWarning, RunError

__all__ = [
    "BeamRelaxation",
    "Design",
    "Evaluation",
    "InputError",
    "InputWarning",
    "MatlabRandom",
    "Matrices",
    "PhaseRelaxation",
    "Problem",
    "QcqpResult",
    "QcqpStatus",
    "RunError",
    "Scenario",
    "SdpStatus",
    "SdrResult",
    "Status",
    "StopReason",
    "SweepResult",
    "UpperBound",
    "beam_matrices",
    "cascaded_channels",
    "design",
    "draw_samples",
    "evaluate",
    "irs_steering",
    "load_problem",
    "load_sweep",
    "phase_matrices",
    "qcqp",
    "randomize_beam",
    "randomize_phases",
    "relax_beam",
    "relax_phases",
    "sample_weights",
    "save_design",
    "save_problem",
    "sdr",
    "sweep",
    "ula_steering",
    "upper_bound",
]
