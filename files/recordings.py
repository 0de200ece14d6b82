"""Reads the samples of a SigMF recording, and makes the metadata for a recording of bits.

A recording is a metadata file and a file of samples, which SigMF calls the *dataset*. An archive
holds one recording or several. The `sigmf` library is used only for writing: in reading, it mixes
up the recordings of an archive, and takes the headers of later captures for samples.
"""

import hashlib
import io
import json
import os
import posixpath
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..common.errors import InputError, option, warn
from .arrays import Pieces, StoredArray, as_samples, make_seekable, read_runs, stored_vector
from .captures import begin_at_first_capture, check_frame_edges, locate_samples, parse_captures
from .containers import Members
from .formats import sigmf_pair
from .layout import choose_name
from .source import Source

_DATATYPE = re.compile(r"(?P<domain>[rc])(?P<kind>[fiu])(?P<bits>64|32|16|8)(?P<order>_le|_be)?")
_MAX_CHANNELS = 1 << 16


class _Recording(NamedTuple):
    metadata: dict[str, Any]
    open_dataset: Callable[[], IO[bytes]]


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
    with suppress(OSError, ValueError):
        metadata = _parse_metadata(Path(pair.metadata).read_bytes())
        paths.append(_dataset_path(pair.metadata, metadata))
    return paths


def open_pair(source: Source) -> StoredArray:
    """Describe the samples of the recording whose metadata or dataset `source` names."""
    metadata_path = sigmf_pair(source.path).metadata
    if os.path.isfile(source.path) and not os.path.exists(metadata_path):
        raise InputError(
            f"its metadata, {metadata_path}, is missing. To read the bare samples, "
            f"pass {option('format')}, such as cf32 or ci16"
        )
    metadata = _parse_metadata(Path(metadata_path).read_bytes())

    def open_dataset() -> IO[bytes]:
        path = _dataset_path(metadata_path, metadata)
        if not os.path.isfile(path):
            raise InputError(f"its samples, {path}, are missing")
        return source.stack.enter_context(open(path, "rb"))

    name = Path(metadata_path).stem
    return _choose_channel(source, {name: _Recording(metadata, open_dataset)})


def open_archive(source: Source, members: Members) -> StoredArray:
    """Describe the samples of the one recording in an archive, or of the one that is named."""

    def open_dataset(path: str) -> IO[bytes]:
        if path not in members:
            raise InputError(f"its samples, {path}, are missing")
        return make_seekable(source.stack, members[path]())

    metadata_paths = [path for path in members if path.endswith(".sigmf-meta")]
    stems = [path.removesuffix(".sigmf-meta") for path in metadata_paths]
    names = [posixpath.basename(stem) for stem in stems]
    if len(set(names)) < len(names):  # Only their folders tell the recordings apart.
        names = stems
    recordings = {}
    for name, path in zip(names, metadata_paths, strict=True):
        metadata = _parse_metadata(members[path]().read())
        dataset_path = _dataset_path(path, metadata).replace(os.sep, "/")
        recordings[name] = _Recording(metadata, partial(open_dataset, dataset_path))
    return _choose_channel(source, recordings)


def _parse_metadata(text: bytes) -> dict[str, Any]:
    """Return the metadata, having checked that its parts are JSON objects where they should be."""
    try:
        metadata = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"its metadata is not JSON, in line {error.lineno}: {error.msg}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError('its metadata is damaged, or not SigMF: it has no "global" object')
    captures = metadata.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise InputError('the "captures" in its metadata must be a list of objects')
    return metadata


def _dataset_path(metadata_path: str, metadata: dict[str, Any]) -> str:
    """Return the path of the dataset. Only a dataset that is not plain SigMF has its name given."""
    file_name = metadata["global"].get("core:dataset")
    if file_name:
        return os.path.join(os.path.dirname(metadata_path), str(file_name))
    return sigmf_pair(metadata_path).samples


def _choose_channel(source: Source, recordings: dict[str, _Recording]) -> StoredArray:
    """Describe the only channel, or the one that the user names, like `rx`, `ch1` or `rx.ch1`."""
    choices = {}
    for name, recording in recordings.items():
        channels = _channels(recording.metadata)
        if channels == 1:
            choices[name] = (recording, 0)
            continue
        prefix = f"{name}." if len(recordings) > 1 else ""
        for channel in range(channels):
            choices[f"{prefix}ch{channel}"] = (recording, channel)
    noun = "recordings" if len(recordings) > 1 else "channels"
    recording, channel = choices[choose_name(source, list(choices), noun)]
    return _describe_channel(source, recording, channel)


def _describe_channel(source: Source, recording: _Recording, channel: int) -> StoredArray:
    """Describe one channel's samples in all captures as one vector."""
    metadata = recording.metadata
    number_type, is_complex = _parse_datatype(metadata["global"].get("core:datatype"))
    numbers_in_sample = 2 if is_complex else 1
    instant = np.dtype((number_type, (_channels(metadata), numbers_in_sample)))
    _warn_of_required_extensions(source, metadata)
    dataset = recording.open_dataset()
    _check_checksum(dataset, metadata)

    captures = parse_captures(metadata)
    dataset_bytes = dataset.seek(0, io.SEEK_END)
    runs = locate_samples(source, metadata, captures, instant.itemsize, dataset_bytes)
    begin_at_first_capture(source, captures)
    check_frame_edges(source, captures)
    if number_type.kind == "u":
        source.middle = np.iinfo(number_type).max / 2

    def read() -> Pieces:
        for piece in read_runs(dataset, runs, instant):
            if source.options.holds_bits and not is_complex:  # Unsigned bits are not offset binary.
                yield piece[:, channel]
            else:
                yield as_samples(piece[:, channel], is_complex)

    return stored_vector(sum(run.samples for run in runs), read, is_complex)


def _channels(metadata: dict[str, Any]) -> int:
    channels = metadata["global"].get("core:num_channels", 1)
    if channels not in range(1, _MAX_CHANNELS + 1):
        raise InputError(f"its core:num_channels must be 1 to {_MAX_CHANNELS}, not {channels!r}")
    return int(channels)


def _parse_datatype(datatype: object) -> tuple[np.dtype, bool]:
    """Return the type of one number, and whether a sample is a pair of such numbers, I and Q."""
    parts = _DATATYPE.fullmatch(str(datatype).lower())
    if parts is None or (parts["kind"], parts["bits"]) == ("f", "8"):
        raise InputError(f"its core:datatype is {datatype!r}, and not one like cf32_le or ri8")
    order = ">" if parts["order"] == "_be" else "<"
    number_type = np.dtype(f"{order}{parts['kind']}{int(parts['bits']) // 8}")
    return number_type, parts["domain"] == "c"


def _warn_of_required_extensions(source: Source, metadata: dict[str, Any]) -> None:
    extensions = metadata["global"].get("core:extensions")
    if not isinstance(extensions, list):  # Before version 1.0, it was an object.
        return
    for extension in extensions:
        if isinstance(extension, dict) and extension.get("optional") is False:
            warn(
                f"{source.name} says that it needs the SigMF extension {extension.get('name')}, "
                "but is read without it"
            )


def _check_checksum(dataset: Any, metadata: dict[str, Any]) -> None:
    stated = metadata["global"].get("core:sha512")
    if stated and hashlib.file_digest(dataset, "sha512").hexdigest() != str(stated).lower():
        raise InputError("its samples do not match the checksum in its metadata")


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
