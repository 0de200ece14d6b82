"""The samples of a SigMF recording."""

import io
import json
import os
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from .arrays import Pieces, Stored, raw, samples
from .formats import sigmf_pair


def files_of(path: str, is_read: bool) -> list[str]:
    """All that a recording consists of. The metadata of one that `is_read` may name its samples."""
    meta, data = sigmf_pair(path)
    if not is_read:
        return [meta, data]
    with suppress(OSError, ValueError, KeyError, TypeError):
        named = json.loads(Path(meta).read_bytes())["global"]["core:dataset"]
        return [path, meta, data, os.path.join(os.path.dirname(meta), named)]
    return [path, meta, data]


def _spans(recording: Any, sample_size: int, end: int) -> list[tuple[int, int]]:
    """The first byte and the number of samples of each capture, which may begin with a header."""
    captures = recording.get_captures() or [{"core:sample_start": 0}]
    # Samples before the first capture count too.
    firsts = [0, *(capture["core:sample_start"] for capture in captures[1:])]
    spans, headers = [], 0
    for capture, first, after in zip(captures, firsts, [*firsts[1:], None], strict=True):
        headers += capture.get("core:header_bytes", 0)
        start = headers + first * sample_size
        count, rest = divmod(end - start, sample_size) if after is None else (after - first, 0)
        if count < 0 or rest:
            raise InputError("its captures and their headers do not fit the size of its samples")
        spans.append((start, count))
    return spans


def read(stack: ExitStack, path: str, holds_bits: bool) -> Stored:
    """The library checks the recording, but would read the headers of later captures as samples."""
    import sigmf

    os.stat(path if path.endswith(".sigmf") else sigmf_pair(path)[0])  # names a missing file
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of sizes, which are checked here
            recording = sigmf.fromfile(path, autoscale=False)
        if recording.num_channels != 1:
            raise InputError("it has several channels, and only one can be decoded")
        kind = sigmf.sigmffile.dtype_info(recording.get_global_field("core:datatype"))
        dtype, is_complex = kind["component_dtype"], kind["is_complex"]
        if path.endswith(".sigmf"):
            file, size = _in_archive(stack, path)
        elif recording.data_file is None:
            raise InputError(f"its samples, {sigmf_pair(path)[1]}, are missing")
        else:
            file = stack.enter_context(open(recording.data_file, "rb"))  # noqa: SIM115
            size = file.seek(0, io.SEEK_END)
        size -= recording.get_global_field("core:trailing_bytes", 0)
        spans = _spans(recording, kind["sample_size"], size)
    except sigmf.error.SigMFFileError as error:
        if "hash" in str(error):
            raise InputError("its samples do not match the checksum in its metadata") from None
        raise ValueError(error) from None
    except (sigmf.error.SigMFError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(error) from None

    def values() -> Pieces:
        for start, count in spans:
            file.seek(start)
            if holds_bits and not is_complex:
                yield from raw(file, dtype, count)
            else:
                yield from samples(file, dtype, is_complex, count)

    return Stored((sum(count for _, count in spans),), values, values, is_complex)


def _in_archive(stack: ExitStack, path: str) -> tuple[Any, int]:
    import tarfile

    archive = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    member = next(x for x in archive if x.name.endswith(".sigmf-data"))
    return archive.extractfile(member), member.size
