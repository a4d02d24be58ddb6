"""Runs tasks on a Dask cluster whose workers have this very release."""

import contextlib
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from .. import __version__
from ..validation.errors import InputError, RunError
from ..validation.notes import say
from .batches import Queue, Work, run_on

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_CURE = "install the same one on every worker"


@functools.cache
def release() -> str:
    """The version, and a digest of the sources, since a clone keeps its version while its code changes."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r", b""))
    return f"{__version__} ({digest.hexdigest()[:8]})"


def _if_same_release(expected: str, work: Work[_Task, _Result], batch: list[_Task]) -> Iterator[_Result]:
    """Each batch checks, because a worker may join at any time."""
    if release() != expected:
        raise RunError(f"a Dask worker has rsbf_fast {release()}, and this machine has {expected}; {_CURE}")
    return work(batch)


def _check_workers(client: Any) -> None:
    """Name a worker whose release could not even unpack a task."""

    def version() -> str | None:  # a nested function travels whole, and needs nothing of ours
        with contextlib.suppress(ImportError):
            return __import__("rsbf_fast").__version__
        return None

    for address, theirs in client.run(version, on_error="ignore").items():
        if theirs != __version__:
            has = f"rsbf_fast {theirs}" if theirs else "no rsbf_fast"
            raise RunError(f"the Dask worker {address} has {has}, and this machine {__version__}; {_CURE}")


def on_dask(work: Work[_Task, _Result], queue: Queue[_Task], address: str) -> Iterator[list[_Result]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install this package's extra: pip install --prefer-binary '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    threads = 1

    def workers() -> int:
        nonlocal threads
        before, threads = threads, sum(client.nthreads().values())
        if before and not threads:
            say(f"the Dask scheduler at {address} has no workers; waiting for one")
        return max(threads, 2)

    def was_fatal(future: Any) -> bool | None:
        return isinstance(future.exception(), distributed.KilledWorker) or None

    with client:
        executor = client.get_executor(pure=False)
        try:
            _check_workers(client)
            checked = functools.partial(_if_same_release, release(), work)
            yield from run_on(executor, checked, queue, workers, was_fatal)
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(
                f"the Dask cluster failed ({type(error).__name__}: {error});"
                " check that it is up and that every worker has this version of rsbf_fast"
            ) from error
        finally:
            with contextlib.suppress(Exception):
                executor.shutdown(wait=False)
