"""The command line's arguments. Values are checked by the functions that use them."""

import argparse
import sys
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..validation.errors import InputError


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """--bound takes the next word only if that is quick, so that a file's name may follow it."""
        words = list(sys.argv[1:] if args is None else args)
        for i, word in enumerate(words if "--bound" in self._option_string_actions else ()):
            if (
                len(word) > 2
                and "--bound".startswith(word)
                and "".join(words[i + 1 : i + 2]).lower() != "quick"
            ):
                words[i] += "=true"
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


_FLAGS: dict[str, dict[str, Any]] = {
    "scheme": {
        "help": "rsbf (default), rsbf-literal, minimax, perfect, average, mrt, random_phases or no_irs"
    },
    "eves": {"help": "colluding (default) or noncolluding"},
    "solver": {"help": "picos or native; the far faster native is the default in a sweep, and past N = 32"},
    "seed": {"type": int, "help": "of the random numbers"},
    "rng": {"help": "numpy (default), or matlab for the stream of MATLAB's rng(seed)"},
    "phase-bits": {"type": int, "metavar": "B", "help": "bits of each phase shifter (default: continuous)"},
    "samples": {"type": int, "metavar": "D", "help": "Algorithm 1's samples for each Eve (50)"},
    "draws": {"type": int, "help": "Gaussian candidates (1000)"},
    "tolerance": {"type": float, "help": "Algorithm 1's epsilon in bits (0.001)"},
    "max-inner": {"type": int, "metavar": "COUNT", "help": "cap on its inner loop (30)"},
    "max-outer": {"type": int, "metavar": "COUNT", "help": "cap on its outer loop (30)"},
    "starts": {"type": int, "help": "starts that minimax takes on an ordinary problem (16)"},
    "bound": {
        "nargs": "?",
        "const": True,
        "metavar": "quick",
        "help": "also prove asr_upper, which no design with one beam exceeds; quick is looser and faster",
    },
    "target-rate": {"type": float, "metavar": "R", "help": "use the least power that guarantees this rate"},
    "rates": {"action": "store_true", "help": "also give the guaranteed rate after each round"},
    "convergence": {
        "action": "store_true",
        "default": None,
        "help": "store and plot the rate after each round",
    },
    "time-limit": {"type": float, "metavar": "SECONDS", "help": "past which a design has failed"},
    "literal": {"action": "store_true", "help": "add a curve for Algorithm 1 as it is printed"},
    "trials": {"type": int, "help": "the number of random problems"},
    "jobs": {"type": int, "help": "processes (default: all cores)"},
    "scheduler": {"metavar": "ADDRESS", "help": "run on this Dask scheduler and not in local processes"},
    "convention": {"help": "plain, or hermitian if a receiver gets h'*diag(q)*H_AR*w (default: the file's)"},
    "layout": {"metavar": "NAME=AXES,...", "help": "axes that the shapes leave in doubt, such as H_AR=TNM"},
    "json": {"action": "store_true", "help": "print the figures as JSON"},
    "quiet": {"action": "store_true", "help": "no progress bar"},
}


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="rsbf", description="Robust secure beamforming for IRS-aided mmWave links.")
    parser.add_argument("--version", action="version", version=f"rsbf_fast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, flags: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        for flag in flags.split():
            sub.add_argument(*dict.fromkeys([f"--{flag}", f"--{flag.replace('-', '_')}"]), **_FLAGS[flag])
        return sub

    figures = command(
        "figures", "draw the paper's Figs. 3 and 4", "trials seed solver literal jobs scheduler json quiet"
    )
    figures.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="(default: figures)"
    )

    scenario = command("scenario", "draw a random problem and save it", "seed rng trials json")
    scenario.add_argument("--out", type=Path, required=True, metavar="FILE", help=".mat or .npz")
    for sub in (figures, scenario):
        sub.add_argument(
            "--set", action="append", metavar="NAME=VALUE", help="a scenario parameter, such as Naz=8"
        )

    options = "scheme eves solver seed rng phase-bits samples draws tolerance max-inner max-outer starts"
    design = command(
        "design",
        "choose w and q for a problem file",
        f"{options} bound target-rate rates convention layout jobs json quiet",
    )
    design.add_argument("problem", type=Path, help=".mat or .npz")
    design.add_argument("--out", type=Path, metavar="FILE", help="save the design (default: print w and q)")

    evaluate = command(
        "evaluate", "give the guaranteed and the actual rate of any design", "convention layout json"
    )
    evaluate.add_argument("problem", type=Path)
    evaluate.add_argument("design", type=Path, help="a file with w and q")
    evaluate.add_argument("--out", type=Path, metavar="FILE", help="save the rates and the worst channels")

    bound = command(
        "bound", "prove a rate that no design with one beam exceeds", "eves bound convention layout json"
    )
    bound.add_argument("problem", type=Path)
    bound.add_argument("--out", type=Path, metavar="FILE", help="save asr_upper")

    plot = command("plot", "draw a design's beam and history, or a sweep's plots again", "convention layout")
    plot.add_argument("problem", type=Path, help="a problem file, or a sweep's folder")
    plot.add_argument("design", type=Path, nargs="?")
    plot.add_argument("--out", type=Path, metavar="FILE", help="(default: the design's name with .png)")
    plot.add_argument("--trial", type=int, default=1, help="of a file with many, counting from 1")
    plot.add_argument("--Naz", type=int, help="the IRS's columns, for a problem without boxes")
    one = plot.add_argument_group("one figure of a sweep, saved as --out (default: figure.pdf in its folder)")
    one.add_argument("--y", action="append", metavar="METRIC", help="a row of the figure; may be repeated")
    one.add_argument(
        "--x", metavar="NAME", help="a varied name, or round; the other names get a curve for each value"
    )
    one.add_argument("--at", action="append", metavar="NAME=VALUE", help="hold another varied name")
    one.add_argument(
        "--label", action="append", metavar="NAME=TEXT", help="for a metric, a varied name or a scheme"
    )
    one.add_argument(
        "--legend", metavar="PLACE", help="above (default), best, none, or such as 'lower right'"
    )
    one.add_argument(
        "--no-bands", action="store_true", default=None, help="leave out the confidence intervals"
    )
    for axis in "xy":
        one.add_argument(f"--{axis}scale", metavar="SCALE", help="linear or log")
    for sub in (evaluate, plot):
        sub.add_argument("--eves", help="colluding or noncolluding (default: as designed, else colluding)")

    sweep = command(
        "sweep",
        "run or resume a Monte Carlo study",
        "trials seed solver bound convergence time-limit jobs scheduler json quiet",
    )
    sweep.add_argument(
        "study", help="a TOML file, or an example: fig3, fig4, schemes, elements, bits, cascade"
    )
    sweep.add_argument("--out", type=Path, required=True, metavar="DIR")

    command("matlab-path", "print the folder of the .m functions")
    command("clear-cache", "remove the compiled kernels, as before uninstalling")
    call = commands.add_parser("matlab-call")  # for the .m functions, so not listed
    call.add_argument("request", type=Path)
    call.add_argument("reply", type=Path)
    worker = commands.add_parser("matlab-worker")
    worker.add_argument("folder", type=Path)
    worker.add_argument("parent", type=int)
    worker.add_argument("--new", action="store_true")
    return parser
