"""Numba's cache, with short file names, a stamp that covers callees, and no trust in what it finds."""

import contextlib
import functools
import hashlib
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from . import folder

FOLDER = folder.choose()


@functools.cache
def stamp(subfolder: str = "**") -> str:
    """A digest of a subfolder's sources and of the shared ones, which are all that its kernels may call.

    Numba alone would notice an edit to a kernel's own file only.
    """
    here, digest = Path(__file__).parent, hashlib.sha256(numba.__version__.encode())
    for source in sorted({*here.glob("*.py"), *here.glob(f"{subfolder}/*.py")}):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:8]


class _Locator(caching._CacheLocator):
    def __init__(self, source: str) -> None:
        self._stamp = stamp(Path(source).parent.name)

    @classmethod
    def from_function(cls, _function: Any, source: str) -> "_Locator":
        return cls(source)

    def get_cache_path(self) -> str:
        return str(FOLDER)

    def get_source_stamp(self) -> str:
        return self._stamp

    get_disambiguator = get_source_stamp


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)

    def get_filename_base(self, fullname: str, _abiflags: str) -> str:
        return f"{fullname.rpartition('.')[2]}-{self.locator.get_disambiguator()}"


class Cache(caching.FunctionCache):
    """One kernel's cache. Whatever is wrong with it costs a compilation and nothing else."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            self._remove(f"{self._impl.filename_base}.nbi")
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._remove(f"{self._py_func.__name__}-*", unless=self._impl.filename_base)
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)

    def _remove(self, pattern: str, unless: str = "/") -> None:
        with contextlib.suppress(OSError):
            for path in Path(self.cache_path).glob(pattern):
                if not path.name.startswith(unless):
                    path.unlink()
