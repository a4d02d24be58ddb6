"""The .m functions, and the Python that answers their calls."""

from pathlib import Path

MFILES = Path(__file__).resolve().parent / "mfiles"
