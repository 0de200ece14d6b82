"""`encode` and `decode`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ..common.pace import Pace
from ..files.formats import FORMATS, INPUT_FORMATS
from . import decoder_options
from .design_options import add_code_option, design_from
from .messages import StatusLine, note, warn
from .verbs import Options, Verbs

if TYPE_CHECKING:
    from ..files.conventions import DataOrder
    from ..files.reader import FrameReader
    from ..golden import Crc, Decoded, FrameDecoder, PacCode
    from ..study import Experiment


class _Listed:
    """Counts frames, and names the first few."""

    def __init__(self) -> None:
        self.count, self._first = 0, list[int]()

    def add(self, first: int, marked: Any) -> None:
        self.count += int(marked.sum())
        self._first = [*self._first, *(first + marked.nonzero()[0][:10])][:10]

    def __str__(self) -> str:
        more = ", ... (--status lists all)" * (self.count > len(self._first))
        return ", ".join(map(str, self._first)) + more


def register(verbs: Verbs) -> None:
    verb = verbs.add("encode", encode, "encode data bits", "data.npy -o codewords.csv")
    _add_file_options(verb, "data bits, [frames, K]", "codewords, [frames, N]")
    add_code_option(verb)

    verb = verbs.add("decode", decode, "decode LLRs", "llrs.npy -o data.npy --on rtl")
    _add_file_options(verb, "LLRs ln P(0)/P(1), [frames, N]", "data bits, [frames, K]")
    verb.add_argument("--status", metavar="FILE", help="a CSV of each frame's flags and cycles")
    verb.add_argument(
        "--values",
        choices=("llrs", "quantized", "samples"),
        help="what IN holds (default: quantized for i8, i16, hex and bin; samples for u8 and "
        "complex; else llrs)",
    )
    noise = verb.add_mutually_exclusive_group()
    text = "the noise on samples of +1 and -1 (default: estimated, with their gain)"
    noise.add_argument("--sigma", type=float, metavar="X", help=text)
    noise.add_argument("--ebn0", type=float, metavar="DB", help="the same, as Eb/N0")
    text = "of complex samples (default: bpsk, on the real part)"
    verb.add_argument("--modulation", choices=("bpsk", "qpsk"), help=text)
    verb.add_argument("--word-bits", type=int, metavar="B", help="of an LLR in two's complement")
    verb.add_argument("--input-offset", type=float, metavar="X", help="is subtracted from IN")
    verb.add_argument(
        "--input-scale", type=float, metavar="X", help="multiplies IN, after the offset"
    )
    verb.add_argument("--flip-sign", action="store_true", help="positive means 1, as in Sionna")
    decoder_options.register(verb)


def _add_file_options(verb: Options, source: str, result: str) -> None:
    verb.add_argument("input", metavar="IN", help=f"{source}; - is standard input")
    verb.add_argument("-o", "--output", metavar="OUT", required=True, help=f"{result}, or -")
    for flag, choices, text in (
        ("--format", INPUT_FORMATS, "of IN (default: by its name and content)"),
        ("--output-format", FORMATS, "of OUT (default: by its name; txt for -)"),
    ):
        text = f"{text}: {', '.join(choices)}"
        verb.add_argument(flag, choices=choices, metavar="NAME", help=text)
    verb.add_argument("--array", metavar="NAME", help="which array of an .npz or .mat file")
    verb.add_argument(
        "--frames-in", choices=("rows", "columns", "stream"), help="how the frames lie in IN"
    )
    verb.add_argument("--skip-rows", type=int, metavar="N", help="lines of headings in a text file")
    verb.add_argument(
        "--skip-columns", type=int, default=0, metavar="N", help="columns of labels in a text file"
    )
    verb.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark of a text file"
    )
    for flag, text in (
        ("--bit-reversed", "a codeword's bits are in bit-reversed order"),
        ("--bit-reversed-data", "the data bits are in the bit-reversed order of their indices"),
        ("--systematic", "the data bits are the codeword's, at the data indices"),
    ):
        verb.add_argument(flag, action="store_true", help=text)


def _open_decoder(
    experiment: "Experiment", arguments: Namespace, stack: ExitStack
) -> "FrameDecoder":
    from ..golden import InputError

    design = experiment.design
    if experiment.on == "board":
        from ..boards import BoardDecoder
        from ..study.experiment import fixed_to_code

        board = BoardDecoder(experiment.codes or design, arguments.port)
        return fixed_to_code(experiment, stack.enter_context(board))
    if arguments.port is not None:
        raise InputError("--port goes with --on board")
    return experiment.decoder_at(
        design.design_ebn0_db if arguments.ebn0 is None else arguments.ebn0
    )


def _reader(arguments: Namespace, length: int, **facts: Any) -> "FrameReader":
    from ..files.reader import FrameReader

    names = "format", "array", "frames_in", "skip_rows", "skip_columns", "decimal"
    given = {name: getattr(arguments, name) for name in names}
    return FrameReader(arguments.input, length, **given, **facts)


def _data_order(arguments: Namespace, code: "PacCode", crc: "Crc | None") -> "DataOrder":
    from ..files.conventions import DataOrder
    from ..golden import InputError

    if crc and (arguments.systematic or arguments.bit_reversed_data):
        raise InputError("--crc goes with neither --systematic nor --bit-reversed-data")
    return DataOrder(code, arguments.systematic, arguments.bit_reversed_data)


def _numbered(reader: "FrameReader") -> Iterator[tuple[int, Any]]:
    """Each piece with the number of its first frame, and progress on the way."""
    first, pace, status = 0, Pace(), StatusLine()
    try:
        for piece in reader:
            yield first, piece
            first += len(piece)
            total = f" of {reader.frames:,}" if reader.frames else ""
            left = f", {pace.time_left(first, reader.frames)}" if reader.frames else ""
            status.show(f"{first:,}{total} frames{left}")
    finally:
        status.clear()


def encode(arguments: Namespace) -> None:
    from ..common.frames import as_bits
    from ..files.conventions import bit_reversed, check_reversible
    from ..files.writer import frame_writer

    design, frames = design_from(arguments), 0
    code, k = design.code, design.payload_bits
    if arguments.bit_reversed:
        check_reversible(code)
    reader, order = _reader(arguments, k, holds_bits=True), _data_order(arguments, code, design.crc)
    with frame_writer(arguments.output, arguments.output_format) as write:
        for first, piece in _numbered(reader):
            step = max(len(piece) * k // code.n, 1)  # so that a low rate takes no more memory
            for start in range(0, len(piece), step):
                data = as_bits(piece[start : start + step], k, first + start)
                codewords = design.encode(order.from_user(data))
                write(bits=bit_reversed(codewords) if arguments.bit_reversed else codewords)
            frames += len(piece)
    note(f"Encoded {frames:,} frames of {code}")


def _decoded(
    experiment: "Experiment", arguments: Namespace, stack: ExitStack
) -> Iterator[tuple[int, "Decoded"]]:
    """Each batch with the number of its first frame, once it has been judged."""
    from ..files.judge import Judge
    from ..files.llr_input import LlrInput
    from ..golden import Decoder

    design, crc, decoder = experiment.design, experiment.crc, None
    design = design.replace(auto_gain=design.auto_gain and experiment.decoder == "fixed")
    options = {field.name: getattr(arguments, field.name) for field in fields(LlrInput)[2:]}
    given = LlrInput(design, experiment.k / experiment.n, **options)
    facts = {"word_bits": arguments.word_bits, "per_beat": design.llrs_per_beat}
    reader = _reader(arguments, given.length, **facts)
    judge = Judge(reader)
    for first, values in _numbered(reader):
        given = replace(given, format=reader.format)
        llrs, quantized = given.convert(values, first)
        decoder = decoder or _open_decoder(experiment, arguments, stack)
        if isinstance(decoder, Decoder):
            result = decoder.decode_quantized(quantized)
        else:
            result = decoder.decode(llrs)
        words = design.code.encode(crc.append(result.bits) if crc else result.bits)
        judge.check(given, values, llrs, words, result.flagged, first)
        yield first, result


def decode(arguments: Namespace) -> None:
    from ..common.storage import check_ending
    from ..files.writer import frame_writer, open_output

    # The scale makes nats of quantized values, and `fano` makes its bias for the design's Eb/N0.
    used = ["scale"] * (arguments.values in (None, "quantized"))
    used += ["design_ebn0_db"] * (arguments.decoder == "fano" and arguments.ebn0 is None)
    experiment = decoder_options.experiment_from(arguments, used)
    order = _data_order(arguments, experiment.design.code, experiment.crc)
    columns = [
        "gave_up",
        "cycles",
        *["crc_failed"] * bool(experiment.crc and experiment.decoder != "list"),
    ]
    frames, gave_up, rejected = 0, _Listed(), _Listed()
    check_ending(arguments.status or "-", "CSV")
    with ExitStack() as stack:
        status = stack.enter_context(open_output(arguments.status)) if arguments.status else None
        write = stack.enter_context(frame_writer(arguments.output, arguments.output_format))
        for first, result in _decoded(experiment, arguments, stack):
            facts = {name: getattr(result, name) for name in columns}
            write(bits=order.to_user(result.bits), **facts)
            frames += len(result.bits)
            if status:
                rows = zip(
                    range(first, frames),
                    *(x.astype(int).tolist() for x in facts.values()),
                    strict=True,
                )
                rows_and_head = [("frame", *columns)] * (not first) + list(rows)
                status.write("".join(",".join(map(str, x)) + "\n" for x in rows_and_head).encode())
            gave_up.add(first, result.gave_up)
            rejected.add(first, result.flagged & ~result.gave_up)
    checked = f"; {rejected.count:,} more failed the CRC" * ("crc_failed" in columns)
    note(f"Decoded {frames:,} frames; gave up on {gave_up.count:,}{checked}")
    if rejected.count:
        warn(f"these frames failed the CRC, and are written as they were decoded: {rejected}")
    if gave_up.count:
        warn(f"these frames were given up on, and are written as zeros: {gave_up}")
    if gave_up.count + rejected.count > frames / 2:
        warn("that is most of them: check the code, the noise level, --max-cycles and any --crc")
