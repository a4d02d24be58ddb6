"""Lists the variables of a .mat (v4 to v7.3) or .npz file, and loads only those that are asked for.

Sizes are read from the headers and checked before anything is allocated. Nothing is unpickled.
"""

import contextlib
import dataclasses
import functools
import io
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabOpaque

from ..validation import limits
from ..validation.errors import InputError, RunError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPRESSED, _STRUCT, _OPAQUE = 15, 2, 17  # codes of the level 5 MAT format
_CONVERSIONS = {"string": "char", "categorical": "char", "gpuArray": "gather", "distributed": "gather"}
_CONVERSIONS |= {"table": "table2array", "dlarray": "extractdata", "sym": "double"}
_RESAVE = "save it again with save('-v7', 'name.mat')"


class Variable(NamedTuple):
    """`load` gives an array or text; for a 1×1 struct, a Scope of its fields."""

    is_struct: bool
    load: Callable[[], Any]


Scope = dict[str, Variable]


class ObjectError(InputError):
    """One of our variables is a MATLAB object."""


@dataclasses.dataclass(frozen=True)
class MatlabObject:
    """Stands for a string, a date, a table, a gpuArray and the like, which only MATLAB can read."""

    kind: str


def refuse_objects(label: str, value: Any) -> None:
    for item in value.flat if isinstance(value, np.ndarray) and value.dtype == object else [value]:
        if isinstance(found := _as_object(item), MatlabObject):
            cure = _CONVERSIONS.get(found.kind)
            advice = f"save {cure}({label}) in its place" if cure else "save it as a plain array or as char"
            raise ObjectError(f"{label} holds a MATLAB {found.kind}, which cannot be read here; {advice}")


def _as_object(value: Any) -> Any:
    """A MatlabObject for what SciPy makes of one; any other value as it is."""
    if isinstance(value, MatlabOpaque):
        kind = value.flat[0]["s2" if "s2" in value.dtype.names else "_Class"]
        return MatlabObject(kind.decode("latin-1") if isinstance(kind, bytes) else str(kind))
    if isinstance(value, MatlabFunction | scipy.io.matlab.MatlabObject):
        return MatlabObject(getattr(value, "classname", None) or "function_handle")
    return value


def _check_size(name: str, entries: int) -> None:
    limits.refuse_above(
        f"the size of {name}", entries, limits.ARRAY_ENTRIES, "split the trials over several files"
    )


def _widened(value: Any) -> Any:
    """MATLAB saves whole doubles in the least type that holds them, in which our sums would wrap round."""
    if type(value) is not np.ndarray:
        return value
    if value.dtype == object:
        for index in np.ndindex(value.shape):
            value[index] = _widened(value[index])
    return value.astype(float) if value.dtype.kind in "iu" and value.itemsize < 8 else value


def _from_scipy(name: str, value: Any) -> Any:
    if isinstance(value := _as_object(value), MatlabObject):
        return value
    if scipy.sparse.issparse(value):
        _check_size(name, math.prod(value.shape))
        value = value.toarray()
    if value.dtype == object and value.size == 1 and value.item() is None:  # a struct with no fields
        return {}
    if value.dtype.names == ("rsbf_utf8",):  # text from the .m functions
        return value["rsbf_utf8"].item().tobytes().decode(errors="replace")
    if value.dtype.names and value.size == 1:
        fields = {field: _as_object(value[field].item()) for field in value.dtype.names}
        return {
            field: Variable(bool(np.asarray(inner).dtype.names), functools.partial(_from_scipy, field, inner))
            for field, inner in fields.items()
        }
    return value.item() if value.dtype.kind == "U" and value.size == 1 else _widened(value)


def _level5(file: BinaryIO) -> Scope:
    """SciPy's own listing gives no byte counts, misses truncation, and fails on MATLAB objects."""
    header = file.read(128)
    order = "<" if header[126:] == b"IM" else ">"
    end = file.seek(0, io.SEEK_END)

    def element(data: bytes, at: int) -> tuple[bytes, int]:
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes, packed into the tag
            return data[at + 4 : at + 4 + (kind >> 16)], at + 8
        return data[at + 8 : at + 8 + size], at + 8 + -(-size // 8) * 8

    def load(name: str, start: int, length: int, entries: int) -> Any:
        _check_size(name, entries)
        file.seek(start)
        return _from_scipy(name, scipy.io.loadmat(io.BytesIO(header + file.read(length)))[name])

    scope, start = {}, 128
    while start < end:
        file.seek(start)
        head = file.read(4096)
        kind, size = struct.unpack_from(order + "II", head)
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], 1024)
        flags, at = element(head, 8)
        matlab_class = struct.unpack_from(order + "I", flags)[0] & 0xFF
        dimensions, at = element(head, at) if matlab_class != _OPAQUE else (b"", at)
        name = element(head, at)[0].decode("latin-1")
        entries = math.prod(struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions))
        entries = max(entries, struct.unpack_from(order + "I", head, 4)[0] // 17)  # what a struct holds
        if name and matlab_class == _OPAQUE:  # after its name come its type system and its class
            own = element(head, element(head, element(head, at)[1])[1])[0].decode("latin-1")
            scope[name] = Variable(False, functools.partial(MatlabObject, own))
        elif name:
            scope[name] = Variable(
                matlab_class == _STRUCT, functools.partial(load, name, start, size + 8, entries)
            )
        start += size + 8
    if start > end:
        raise EOFError(f"it ends {start - end:,} bytes early")
    return scope


def _level4(file: BinaryIO) -> Scope:
    def load(name: str, shape: tuple[int, ...]) -> Any:
        _check_size(name, math.prod(shape))
        return _from_scipy(name, scipy.io.loadmat(file, variable_names=[name])[name])

    end = file.seek(0, io.SEEK_END)
    listed = scipy.io.whosmat(file)
    if file.tell() >= end:  # the listing stops one byte before the end of the last variable
        raise EOFError("it ends inside its last variable")
    return {name: Variable(False, functools.partial(load, name, shape)) for name, shape, _ in listed}


def _h5py() -> Any:
    try:
        import h5py
    except (ImportError, ValueError) as error:  # the latter if it was built for another NumPy
        raise RunError(f"v7.3 files need h5py, which cannot be imported ({error}); upgrade it") from None
    return h5py


def _hdf5(group: Any) -> Scope:
    h5py = _h5py()

    def values(name: str, node: Any) -> Any:
        _check_size(name, node.size)
        if node.external or node.is_virtual:
            raise InputError(f"{name} keeps its data in another file; {_RESAVE}")
        array = np.asarray(node[()]).T
        if node.attrs.get("MATLAB_class") in (b"cell", "cell"):
            cells = np.empty(array.shape, object)
            for index in np.ndindex(array.shape):
                cells[index] = load(name, node.file[array[index]])
            _check_size(name, sum(map(np.size, cells.flat)))
            return cells
        return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array

    def load(name: str, node: Any) -> Any:
        kind = node.attrs.get("MATLAB_class", "object")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        if "MATLAB_object_decode" in node.attrs or kind == "function_handle":
            return MatlabObject(kind)  # its numbers are only references
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
            _check_size(name, math.prod(shape))
            if "data" not in node:
                return np.zeros(shape)
            return scipy.sparse.csc_array(
                tuple(values(name, node[p]) for p in ("data", "ir", "jc")), shape
            ).toarray()
        if isinstance(node, h5py.Group):
            return _hdf5(node)
        if node.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        array = values(name, node)
        return (
            "".join(map(chr, array.ravel())) if node.attrs.get("MATLAB_class") in (b"char", "char") else array
        )

    names = [
        n for n in group if not n.startswith("#") and isinstance(group.get(n, getlink=True), h5py.HardLink)
    ]
    return {
        name: Variable(
            isinstance(group[name], h5py.Group) and "MATLAB_sparse" not in group[name].attrs,
            functools.partial(load, name, group[name]),
        )
        for name in names
    }


def _npz(archive: zipfile.ZipFile) -> Scope:
    def load(member: str) -> Any:
        with archive.open(member) as stream:
            first = np.lib.format.read_magic(stream) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
            shape, _, dtype = read(stream)
            _check_size(member[:-4], math.prod(shape) * max(dtype.itemsize // 16, 1))
            if dtype.hasobject:
                raise InputError(
                    f"{member[:-4]} is a pickled object, which is never loaded; save a numeric array"
                )
            stream.seek(0)
            array = np.lib.format.read_array(stream, allow_pickle=False)
        return array.item() if array.dtype.kind == "U" and array.size == 1 else array

    return {
        m[:-4]: Variable(False, functools.partial(load, m)) for m in archive.namelist() if m.endswith(".npy")
    }


def _scope_of(path: Path, stack: contextlib.ExitStack) -> Scope:
    file = stack.enter_context(path.open("rb"))
    start = file.read(520)
    file.seek(0)
    if start.startswith(b"PK"):
        return _npz(stack.enter_context(zipfile.ZipFile(file)))
    if _HDF5 in (start[:8], start[512:]):
        root = stack.enter_context(_h5py().File(file, "r"))
        scope = _hdf5(root)
        if start[:8] == _HDF5 and not any("MATLAB_class" in root[name].attrs for name in scope):
            raise InputError(
                f"it is HDF5 but not MATLAB's v7.3, so the order of its axes is unknown; {_RESAVE}"
            )
        return scope
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return _level5(file)
    if start.startswith(b"MATLAB") or not start:
        raise EOFError("it ends inside its header" if start else "it is empty")
    if b"Created by Octave" in start or b"# name:" in start:
        raise InputError(f"it is in Octave's text format; {_RESAVE}")
    if start.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise InputError(f"it is in Octave's binary or gzip format; {_RESAVE}")
    if 0 in start[:4]:
        return _level4(file)
    raise InputError(f"it is not a MAT or .npz file; {_RESAVE}, or with numpy.savez")


@contextlib.contextmanager
def open_variables(path: Path) -> Iterator[Scope]:
    """The file's variables. Whatever goes wrong while they are read becomes an InputError that names it."""
    try:
        with contextlib.ExitStack() as stack:
            yield _scope_of(path, stack)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (RunError, MemoryError, Warning):
        raise
    except Exception as error:  # each reader fails on damage in its own way
        detail = " ".join(str(error).split())
        raise InputError(
            f"{path}: it is truncated or damaged ({detail:.80}); copy or save it again"
        ) from None
