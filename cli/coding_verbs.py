"""`encode` and `decode`."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from ..files.formats import FORMATS
from . import decoder_options
from .design_options import design_from
from .messages import note, warn
from .verbs import Options, Verbs

if TYPE_CHECKING:
    from ..files.reader import FrameReader
    from ..golden import FrameDecoder
    from ..study import Experiment

_LISTED = 10  # frames given up on that are named on the terminal


def register(verbs: Verbs) -> None:
    verb = verbs.add("encode", encode, "encode data bits", "data.npy -o codewords.csv")
    _add_file_options(verb, "data bits, [frames, K]", "codewords, [frames, N]")

    verb = verbs.add("decode", decode, "decode LLRs", "llrs.npy -o data.npy --on rtl")
    _add_file_options(verb, "LLRs ln P(0)/P(1), [frames, N]", "data bits, [frames, K]")
    verb.add_argument("--status", metavar="FILE", help="a CSV of each frame's give-up and cycles")
    verb.add_argument(
        "--values",
        choices=("llrs", "quantized", "samples"),
        help="what IN holds (default: quantized for i8 and hex, else llrs)",
    )
    noise = verb.add_mutually_exclusive_group()
    noise.add_argument("--sigma", type=float, metavar="X", help="the noise on samples of +1 and -1")
    noise.add_argument("--ebn0", type=float, metavar="DB", help="the same, as Eb/N0")
    verb.add_argument("--input-scale", type=float, default=1, metavar="X", help="multiplies IN")
    verb.add_argument("--flip-sign", action="store_true", help="positive means 1, as in Sionna")
    decoder_options.register(verb)


def _add_file_options(verb: Options, source: str, result: str) -> None:
    verb.add_argument("input", metavar="IN", help=f"{source}; - is standard input")
    verb.add_argument("-o", "--output", metavar="OUT", required=True, help=f"{result}, or -")
    verb.add_argument("--format", choices=FORMATS, help="of IN (default: by its name and content)")
    verb.add_argument("--output-format", choices=FORMATS, help="default: by the name; txt for -")
    verb.add_argument("--array", metavar="NAME", help="which array of an .npz or .mat file")
    verb.add_argument("--frames-in", choices=("rows", "columns", "stream"), help="the layout of IN")
    verb.add_argument("--skip-columns", type=int, default=0, metavar="N", help="labels in text")
    verb.add_argument("--bit-reversed", action="store_true", help="the order of a codeword's bits")


def _open_decoder(
    experiment: "Experiment", arguments: Namespace, stack: ExitStack
) -> "FrameDecoder":
    from ..golden import InputError

    design = experiment.design
    if experiment.on == "board":
        from ..boards import BoardDecoder

        return stack.enter_context(BoardDecoder(design, arguments.port))
    if arguments.port is not None:
        raise InputError("--port goes with --on board")
    return experiment.decoder_at(
        design.design_ebn0_db if arguments.ebn0 is None else arguments.ebn0
    )


def _reader(arguments: Namespace, length: int, holds_bits: bool) -> "FrameReader":
    from ..common.errors import InputError, whole_number
    from ..files.reader import FrameReader

    paths = [arguments.input, arguments.output, getattr(arguments, "status", None)]
    files = [os.path.realpath(path) for path in paths if path not in (None, "-")]
    if len(set(files)) < len(files) or paths[1:] == ["-", "-"]:
        raise InputError("the input and each output must be different files")
    skip = whole_number("--skip-columns", arguments.skip_columns, 0, 1000)
    options = arguments.format, arguments.array, arguments.frames_in, skip
    return FrameReader(arguments.input, length, holds_bits, *options)


def _numbered(reader: "FrameReader") -> Iterator[tuple[int, Any]]:
    """Each piece with the number of its first frame, and progress on the way."""
    first, shown, live = 0, time.monotonic(), sys.stderr.isatty()
    for piece in reader:
        yield first, piece
        first += len(piece)
        if time.monotonic() > shown + (0.25 if live else 5):
            total = f" of {reader.frames:,}" if reader.frames else ""
            print(
                f"{first:,}{total} frames", end="\r" if live else "\n", file=sys.stderr, flush=True
            )
            shown = time.monotonic()


def encode(arguments: Namespace) -> None:
    from ..common.frames import as_bits
    from ..files.conventions import bit_reversed
    from ..files.writer import frame_writer

    code, frames = design_from(arguments).code, 0
    reader = _reader(arguments, code.k, holds_bits=True)
    with frame_writer(arguments.output, arguments.output_format) as write:
        for first, piece in _numbered(reader):
            step = max(len(piece) * code.k // code.n, 1)  # so that a low rate takes no more memory
            for start in range(0, len(piece), step):
                codewords = code.encode(as_bits(piece[start : start + step], code.k, first + start))
                write(bits=bit_reversed(codewords) if arguments.bit_reversed else codewords)
            frames += len(piece)
    note(f"Encoded {frames:,} frames of {code}")


def decode(arguments: Namespace) -> None:
    from ..files.llr_input import LlrInput
    from ..files.writer import frame_writer, open_output
    from ..golden import Decoder

    experiment = decoder_options.experiment_from(arguments)
    names = "values", "sigma", "ebn0", "input_scale", "flip_sign", "bit_reversed"
    llrs = LlrInput(experiment.design, **{name: getattr(arguments, name) for name in names})
    reader = _reader(arguments, experiment.n, holds_bits=False)
    frames, gave_up, decoder = 0, 0, None
    listed: list[int] = []
    with ExitStack() as stack:
        status = stack.enter_context(open_output(arguments.status)) if arguments.status else None
        write = stack.enter_context(frame_writer(arguments.output, arguments.output_format))
        for first, piece in _numbered(reader):
            nats, quantized = llrs.convert(piece, reader.format, first)
            decoder = decoder or _open_decoder(experiment, arguments, stack)
            result = (
                decoder.decode_quantized(quantized)
                if isinstance(decoder, Decoder)
                else decoder.decode(nats)
            )
            write(bits=result.bits, gave_up=result.gave_up, cycles=result.cycles)
            if status:
                rows = enumerate(
                    zip(result.gave_up.tolist(), result.cycles.tolist(), strict=True), first
                )
                lines = "".join(f"{frame},{flag:d},{cycles}\n" for frame, (flag, cycles) in rows)
                status.write(("frame,gave_up,cycles\n" * (not first) + lines).encode())
            frames, gave_up = frames + len(piece), gave_up + int(result.gave_up.sum())
            listed = [*listed, *(first + result.gave_up.nonzero()[0][:_LISTED])][:_LISTED]
    note(f"Decoded {frames:,} frames; gave up on {gave_up:,}")
    if gave_up:
        numbers = ", ".join(map(str, listed)) + (", ... (--status lists all)" * (gave_up > _LISTED))
        warn(f"these frames were given up on, and are written as zeros: {numbers}")
    if gave_up > frames / 2:
        warn("that is most of them: check the code, the noise level and --max-cycles")
