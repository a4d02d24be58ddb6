"""MAT files, MATLAB's random streams, and the .m functions."""

from pathlib import Path

MFILES = Path(__file__).resolve().parent / "mfiles"
