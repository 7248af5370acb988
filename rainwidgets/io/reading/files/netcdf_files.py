"""Open a NetCDF file, and refuse one that is damaged or cut off, in the files stage."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import xarray as xr

from ....analysis.inputs import FilePath
from ....analysis.messages import Message, RainError, require
from ...ascii_paths import ascii_path
from ..settings import Reading, about_file
from .sources import open_items

BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)  # of each type, by its number in a classic header


@contextmanager
def open_netcdf(path: FilePath) -> Iterator[xr.Dataset]:
    """Open a NetCDF file, which may be zipped. Its values are read only when they are needed."""
    require("netCDF4", "files", "Reading NetCDF")
    with (
        open_items(path, Reading(too_large=Message("", "Unpack it first."))) as items,
        about_file(items[0].name),
        ExitStack() as stack,
    ):
        if len(items) > 1:
            raise RainError(f"{Path(path).name} holds {len(items)} files.", "Give one NetCDF file.")
        file = items[0].content
        try:
            with file.open("rb") as stream:
                if file.stat().st_size < _classic_length(stream):
                    raise EOFError("it is cut off")
            alias = stack.enter_context(ascii_path(file))
            with warnings.catch_warnings():  # of a grid mapping that is named but absent
                warnings.filterwarnings("ignore", r"Variable\(s\) referenced in")
                dataset = xr.open_dataset(
                    alias, engine="netcdf4", decode_coords="all", decode_timedelta=False
                )
        except (OSError, ValueError, EOFError, LookupError, RuntimeError, OverflowError) as error:
            raise _unreadable(file, error) from None
        with dataset:
            try:
                yield dataset
            except (OSError, RuntimeError) as error:
                raise _unreadable(file, error) from None


def _unreadable(file: Path, error: Exception) -> RainError:
    return RainError(
        f"{file.name} cannot be opened as NetCDF ({error}).",
        "It may be damaged: fetch or save it again.",
    )


def _padded(size: int) -> int:
    """Round a size up to a multiple of four bytes, as the classic format does."""
    return size + -size % 4


def _classic_length(stream: IO[bytes]) -> int:
    """Return the size in bytes that a classic file's header implies; 0 for other formats.

    The netCDF library reads zeros past the end of a cut-off file, which would pass for dry weather.
    """
    if (magic := stream.read(4))[:3] != b"CDF":
        return 0
    wide = 8 if magic[3] == 5 else 4

    def number(size: int = wide) -> int:
        if len(data := stream.read(size)) < size:
            raise EOFError("it is cut off")
        return int.from_bytes(data, "big")

    def entries() -> Iterator[None]:
        number(4)
        for _ in range(number()):
            stream.seek(_padded(number()), 1)  # its name
            yield

    def skip_attributes() -> None:
        for _ in entries():
            stream.seek(_padded(BYTES[number(4)] * number()), 1)

    records, lengths = number(), [number() for _ in entries()]
    skip_attributes()
    variables = []
    for _ in entries():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = BYTES[number(4)] * math.prod(filter(None, shape))
        number()
        variables.append((0 in shape, size, number(4 if magic[3] == 1 else 8)))
    sizes = [size for by_record, size, _ in variables if by_record]
    record = sum(sizes) if len(sizes) == 1 else sum(map(_padded, sizes))
    streamed = records == 256**wide - 1  # such a file does not count its records
    later = 0 if streamed else (records - 1) * record
    ends = (start + size + (later if by_record else 0) for by_record, size, start in variables)
    return max(ends, default=0)
