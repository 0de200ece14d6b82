"""Compiles a design's C library for this machine, and calls it from Python."""

import ctypes
import os
import shlex
import shutil
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common import tools
from ..common.build_cache import cached_build
from ..common.errors import ToolError
from ..common.frames import Bits, Decoded, as_bits, as_frames
from ..common.integers import ceil_div
from ..common.threads import stop_if_cancelled
from ..golden.batches import Codes, Masks, merge_results
from ..golden.code_set import AnyDesign, CodeSet
from ..golden.compiler import compile_design
from ..golden.decoder import D, Decoder
from ..golden.design import Design, as_rntis
from ..golden.fixed import Quantized
from ..golden.link.receiver import Received, Stream
from ..golden.link.sync_word import SyncRule
from ..hdl.beats import decoded_from, received_from
from .layout import BATCH_FRAMES, layout_of, packed
from .sources import library_files, source_text
from .vectors import rntis_of

# A call into C cannot be interrupted, so a call takes at most this many cycles: about a second.
_CYCLES_PER_CALL = 1 << 26
_MOST_VALUES_PER_CALL = 1 << 16  # of a stream
_GLUE_FILE = """\
#include "pac.h"
const size_t pac_workspace_size = sizeof(pac_workspace);
#if PAC_SYNC_BITS
const size_t pac_receiver_size = sizeof(pac_receiver);

/* Runs the loop over the frames here, as a call from Python costs more than a frame's search. */
size_t pac_receive_all(pac_receiver *receiver, pac_workspace *work, const int8_t *values,
                       size_t count, pac_frame *frames)
{
    size_t found = 0;
    while (pac_receive(receiver, work, &values, &count, frames + found)) found++;
    return found;
}
#endif
"""


@cache
def _compiler() -> tuple[list[str], str]:
    """Return the C compiler's command, and its macros, which tell its version and its target."""
    command = shlex.split(os.environ.get("CC") or "cc")
    if not shutil.which(command[0]):
        raise ToolError(
            f"the C compiler {command[0]!r} was not found, and running the C library needs one: "
            "install gcc or clang, or name yours in CC"
        )
    command += ["-std=c99", "-O3"]
    list_macros = ["-dM", "-E", "-x", "c", os.devnull]
    native = tools.run([*command, "-march=native", *list_macros], Path(), check=False)
    if native.returncode == 0:
        return [*command, "-march=native"], native.stdout
    return command, tools.run([*command, *list_macros], Path()).stdout


def _build(design: AnyDesign) -> Path:
    """Return the path of the design's shared library, which is built unless the cache holds it."""
    sources = {file: source_text(file, design) for file in library_files(design)}
    sources["glue.c"] = _GLUE_FILE
    command, macros = _compiler()

    def make(folder: Path) -> Path:
        for file, text in sources.items():
            (folder / file).write_text(text, encoding="utf-8")
        c_files = [file for file in sources if file.endswith(".c")]
        tools.run([*command, "-shared", "-fPIC", *c_files, "-o", "library.so"], folder)
        return folder / "library.so"

    return cached_build("c", (sources, command, macros), make)


def _address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def _memory(size: int) -> np.ndarray:
    """Return at least `size` bytes that are aligned for any of the library's structures."""
    return np.empty(size // 8 + 1, np.uint64)


class _Receiver:
    """Holds a `pac_receiver` of the `library` for a `design`, in the middle of a stream."""

    def __init__(self, library: ctypes.CDLL, design: Design, workspace_bytes: int) -> None:
        self.state_bytes = ctypes.c_size_t.in_dll(library, "pac_receiver_size").value
        self._state = _memory(self.state_bytes)
        self._workspace = _memory(workspace_bytes)
        self._payload_bits = design.payload_bits
        payload = "payload", np.uint8, (ceil_div(design.payload_bits, 8),)
        frame = np.dtype([("start", np.uint64), ("status", np.uint32), payload], align=True)
        # Each value may complete a frame, and each frame may be searched up to the limit. As that
        # is most unlikely, a call may take as many frames back to back as a batch call may.
        values = _frames_per_call(design.max_cycles) * design.frame_bits
        self._frames = np.empty(min(values, _MOST_VALUES_PER_CALL), frame)
        self._receive = library.pac_receive_all
        self._receive.restype = ctypes.c_size_t
        library.pac_receiver_init(_address(self._state))

    def push(self, values: Quantized) -> Received:
        """Take the next bytes, and return the frames whose last value is among them."""
        values = np.ascontiguousarray(values, np.int8)
        memory = _address(self._state), _address(self._workspace)
        found = [self._frames[:0]]
        for first in range(0, len(values), len(self._frames)):
            stop_if_cancelled()
            piece = values[first : first + len(self._frames)]
            count = ctypes.c_size_t(len(piece))
            frame_count = self._receive(*memory, _address(piece), count, _address(self._frames))
            found.append(self._frames[:frame_count].copy())
        frames = np.concatenate(found)
        return received_from(
            frames["status"], frames["payload"], self._payload_bits, frames["start"]
        )


class Library:
    """Offers each call of a design's C library on arrays of frames.

    Each method takes the `number` of a code, which is 0 unless the design is a `CodeSet`. With
    `masks`, one for each frame, a method uses the C call that takes them.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        self._layout = layout_of(compile_design(design))
        self._library = ctypes.CDLL(str(_build(design)))
        self.workspace_bytes = ctypes.c_size_t.in_dll(self._library, "pac_workspace_size").value

    def _function(
        self, name: str, number: int, masks: Masks | None = None
    ) -> tuple[Any, list[Any]]:
        """Return a C function, and the argument that names the code, if the function takes one."""
        is_code_set = isinstance(self._design, CodeSet)
        if masks is not None:
            name += "_masked"
        function = getattr(self._library, f"{name}_code" if is_code_set else name)
        function.restype = ctypes.c_uint32
        return function, [ctypes.c_uint(number)] if is_code_set else []

    def encode(self, payloads: ArrayLike, number: int = 0, masks: Masks | None = None) -> Bits:
        """Return the bits that are sent for `payloads`, as `Design.encode` does."""
        design = self._design.designs[number]
        rows = packed(as_bits(payloads, design.payload_bits), self._layout.payload_bytes)
        codewords = np.empty((len(rows), self._layout.codeword_bytes), np.uint8)
        function, code = self._function("pac_encode", number, masks)
        for frame, (row, codeword) in enumerate(zip(rows, codewords, strict=True)):
            mask = [] if masks is None else [ctypes.c_uint16(masks[frame])]
            function(*code, _address(row), *mask, _address(codeword))
        return np.unpackbits(codewords, axis=1, count=design.frame_bits, bitorder="little")

    def quantize(self, values: ArrayLike, number: int = 0) -> Quantized:
        """Return the LLRs for `values`, `[frames, N]`, which are first made single-precision."""
        n = self._design.designs[number].code.frame_length
        rows = np.ascontiguousarray(as_frames(values, n, "LLRs"), np.float32)
        llrs = np.empty(rows.shape, np.int8)
        function, code = self._function("pac_quantize", number)
        for row, out in zip(rows, llrs, strict=True):
            function(*code, _address(row), _address(out))
        return llrs

    def quantize_stream(self, values: ArrayLike, factor: float) -> Quantized:
        """Return the bytes for a stream's `values` times `factor`, both made single-precision."""
        floats = np.ascontiguousarray(values, np.float32)
        out = np.empty(floats.shape, np.int8)
        count = ctypes.c_size_t(floats.size)
        self._library.pac_quantize_stream(
            _address(floats), count, ctypes.c_float(factor), _address(out)
        )
        return out

    def open_stream(self) -> _Receiver:
        """Return a receiver at the start of a stream. The design must have a sync word."""
        return _Receiver(self._library, self._design.designs[0], self.workspace_bytes)

    def decode(
        self,
        frames: Quantized,
        number: int = 0,
        masks: Masks | None = None,
        *,
        singly: bool = False,
    ) -> Decoded:
        """Decode `[frames, N]` bytes with the batch call, or `singly` with a call for each."""
        design = self._design.designs[number]
        frames = np.ascontiguousarray(as_frames(frames, design.code.frame_length, "LLRs"), np.int8)
        if masks is not None:
            masks = np.ascontiguousarray(as_rntis(masks, len(frames)))
        payloads = np.empty((len(frames), self._layout.payload_bytes), np.uint8)
        status = np.empty(len(frames), np.uint32)
        # Each call of this method has its own workspace, so threads may share the library.
        workspace = _memory(self.workspace_bytes)
        name = "pac_decode" if singly else "pac_decode_batch"
        function, code = self._function(name, number, masks)
        first_arguments = _address(workspace), *code
        step = 1 if singly else _frames_per_call(design.max_cycles * self._layout.code_blocks)
        for first in range(0, len(frames), step):
            stop_if_cancelled()
            llrs, payload = _address(frames[first:]), _address(payloads[first:])
            if singly:
                mask = [] if masks is None else [ctypes.c_uint16(masks[first])]
                status[first] = function(*first_arguments, llrs, *mask, payload)
            else:
                count = ctypes.c_size_t(min(step, len(frames) - first))
                their_masks = [] if masks is None else [_address(masks[first:])]
                function(
                    *first_arguments, llrs, *their_masks, count, payload, _address(status[first:])
                )
        return decoded_from(status, payloads, design.payload_bits)


def _frames_per_call(max_cycles: int) -> int:
    """Return how many frames a call may take: whole batches, if even one fits."""
    frames = _CYCLES_PER_CALL // max_cycles
    return frames - frames % BATCH_FRAMES if frames >= BATCH_FRAMES else frames


class CDecoder(Decoder[D]):
    """Decodes with the C library of a `design`, which may be a `CodeSet`.

    The library is compiled on first use, with `cc` or the compiler that CC names, and is cached.
    """

    def __init__(self, design: D) -> None:
        super().__init__(design)
        self._library = Library(design)

    def _open_stream(self, rule: SyncRule) -> Stream:
        return self._library.open_stream()

    def _decode(self, frames: Quantized, codes: Codes, masks: Masks) -> Decoded:
        def decode_code(number: int, rows: Any) -> Decoded:
            design = self.design.designs[number]
            llrs = frames[rows, : design.code.frame_length]
            return self._library.decode(llrs, number, rntis_of(design, masks[rows]))

        if len(self.design.designs) == 1:
            return decode_code(0, slice(None))
        return merge_results(self.design, codes, decode_code)
