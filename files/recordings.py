"""Reads the samples of a SigMF recording, and makes the metadata for a recording of bits.

A recording is a metadata file and a file of samples, or a tar archive of both that ends in .sigmf.
The `sigmf` library parses and checks the metadata. This module reads the samples itself, as the
library would take the headers of later captures for samples.
"""

import io
import json
import os
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..common.errors import InputError
from .arrays import Pieces, StoredArray, read_numbers, read_samples
from .formats import sigmf_pair


class _Dataset(NamedTuple):
    """Holds the open file of samples, which SigMF calls the dataset."""

    file: IO[bytes]
    size_bytes: int


class _Capture(NamedTuple):
    """Locates one run of consecutive samples in the dataset."""

    first_byte: int
    samples: int


def is_archive(path: str) -> bool:
    """Return whether `path` names a SigMF archive, and not a pair of files."""
    return path.endswith(".sigmf")


def files_of(path: str, is_read: bool) -> list[str]:
    """Return every path that may belong to the recording at `path`.

    If the recording `is_read`, its metadata exists already and may name another file of samples.
    """
    pair = sigmf_pair(path)
    if not is_read:
        return [*pair]
    paths = [path, *pair]
    # Faulty metadata is reported later, when the recording is opened.
    with suppress(OSError, ValueError, KeyError, TypeError):
        metadata = json.loads(Path(pair.metadata).read_bytes())
        folder = os.path.dirname(pair.metadata)
        paths.append(os.path.join(folder, metadata["global"]["core:dataset"]))
    return paths


def open_recording(stack: ExitStack, path: str, holds_bits: bool) -> StoredArray:
    """Describe the samples of all captures of a recording as one vector."""
    import sigmf

    # If the file is missing, this raises an error that names the file.
    os.stat(path if is_archive(path) else sigmf_pair(path).metadata)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The library warns of sizes, which are checked below.
            recording = sigmf.fromfile(path, autoscale=False)
        if recording.num_channels != 1:
            raise InputError("it has several channels, and only one can be decoded")
        datatype = sigmf.sigmffile.dtype_info(recording.get_global_field("core:datatype"))
        dtype = datatype["component_dtype"]
        is_complex = datatype["is_complex"]
        dataset = _open_dataset(stack, path, recording)
        captures = _locate_captures(recording, datatype["sample_size"], dataset.size_bytes)
    except sigmf.error.SigMFFileError as error:
        if "hash" in str(error):
            raise InputError("its samples do not match the checksum in its metadata") from None
        raise ValueError(error) from None  # The reader reports a ValueError as a damaged file.
    except (sigmf.error.SigMFError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(error) from None

    def read() -> Pieces:
        for capture in captures:
            dataset.file.seek(capture.first_byte)
            if holds_bits and not is_complex:  # Unsigned bits are not offset binary.
                yield from read_numbers(dataset.file, dtype, capture.samples)
            else:
                yield from read_samples(dataset.file, dtype, is_complex, capture.samples)

    shape = (sum(capture.samples for capture in captures),)
    return StoredArray(shape, by_rows=read, by_columns=read, is_complex=is_complex)


def _open_dataset(stack: ExitStack, path: str, recording: Any) -> _Dataset:
    if is_archive(path):
        import tarfile

        archive = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        member = next(member for member in archive if member.name.endswith(".sigmf-data"))
        member_file: Any = archive.extractfile(member)
        return _Dataset(member_file, member.size)
    if recording.data_file is None:
        raise InputError(f"its samples, {sigmf_pair(path).samples}, are missing")
    file = stack.enter_context(open(recording.data_file, "rb"))  # noqa: SIM115
    return _Dataset(file, size_bytes=file.seek(0, io.SEEK_END))


def _locate_captures(recording: Any, sample_bytes: int, dataset_bytes: int) -> list[_Capture]:
    """Return where each capture's samples lie, between the headers and the trailing bytes."""
    end_byte = dataset_bytes - recording.get_global_field("core:trailing_bytes", 0)
    descriptions = recording.get_captures() or [{}]
    captures = []
    header_bytes = 0  # the total size of all headers so far
    first_sample = 0  # Any samples before the first capture's start are read as well.
    for i, description in enumerate(descriptions):
        header_bytes += description.get("core:header_bytes", 0)
        first_byte = header_bytes + first_sample * sample_bytes
        if i + 1 < len(descriptions):
            samples = descriptions[i + 1]["core:sample_start"] - first_sample
            stray_bytes = 0
        else:
            samples, stray_bytes = divmod(end_byte - first_byte, sample_bytes)
        if samples < 0 or stray_bytes:
            raise InputError("its captures and their headers do not fit the size of its samples")
        captures.append(_Capture(first_byte, samples))
        first_sample += samples
    return captures


def metadata_for_bits(sha512: str) -> str:
    """Return the JSON metadata for a dataset of one bit a byte, whose hex digest is `sha512`."""
    import sigmf

    recording = sigmf.SigMFFile(
        global_info={
            "core:datatype": "ru8",
            "core:description": "Frames from pacfano, one bit a byte",
            "core:sha512": sha512,
        }
    )
    recording.add_capture(0)
    recording.validate()
    return recording.dumps()
