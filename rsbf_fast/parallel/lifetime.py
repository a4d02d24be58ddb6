"""Whether a process still runs, so that its workers can end with it."""

import psutil


def is_alive(process: psutil.Process) -> bool:
    """Only POSIX has zombies, and on Windows asking for the status is slow."""
    try:
        return process.is_running() and (psutil.WINDOWS or process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
