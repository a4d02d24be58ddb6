"""The `rsbf` command: arguments in, words out."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ..validation.errors import InputError, InputWarning, RunError
from ..validation.notes import say
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 could not go on, 2 bad input, 130 interrupted."""
    notes: list[warnings.WarningMessage] = []
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file name may lie outside the console's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        if arguments.command == "matlab-path":
            from ..matlab import MFILES

            print(MFILES)
            return 0
        if arguments.command == "matlab-worker":
            from ..matlab.worker import RESTARTED, ensure

            started = ensure(arguments.folder, arguments.parent, arguments.new)
            return RESTARTED if started and not arguments.new else 0
        if arguments.command == "clear-cache":
            from ..compiler.folder import clear

            print(*(f"removed {folder}" for folder in clear()), sep="\n")
            return 0
        from .commands import run  # only now: this loads Numba and SciPy

        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", InputWarning)
            run(arguments)
    except InputError as error:
        say("; ".join([f"error: {error}", *(f"note that {note.message}" for note in notes)]))
        return 2
    except BrokenPipeError:
        return 1
    except (RunError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        say("interrupted; a sweep keeps what has finished, and the same command resumes it")
        return 130
    for note in notes:
        say(f"note: {note.message}")
    return 0


def program() -> int:
    """`main` in a process of its own, where start-up can be trimmed without affecting anyone else."""
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):  # designs use one; idle ones only spin
        os.environ.setdefault(name, "1")
    gc.set_threshold(200_000)  # importing Numba makes many objects and little garbage
    status = main()
    gc.freeze()  # nor need they be searched at exit
    return status
