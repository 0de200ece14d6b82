"""`pacfano encode` turns a file of data bits into a file of codewords."""

from argparse import Namespace

from ...common.errors import InputError, option
from ..messages import note
from ..options.conventions import add_bit_order_options, data_order_from
from ..options.design import add_code_number_option, design_from
from ..options.frame_files import add_frame_file_options, read_with_progress, reader_from
from ..registry import VerbRegistry


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "encode",
        run,
        summary="encode data bits",
        about="Each frame gets the design's CRC, randomizer and sync word, if it has them.",
        examples=(
            "data.npy -o codewords.csv",
            "payloads.csv --nr dci -K 39 -N 216 --rnti 0x4601 -o sent.csv",
        ),
    )
    add_frame_file_options(
        group,
        input_holds="data bits [frames, K]",
        output_holds="the codewords [frames, N], each behind any sync word,",
    )
    add_bit_order_options(group)
    add_code_number_option(group)


def run(arguments: Namespace) -> None:
    """Encode the frames of IN, a batch at a time, and write the codewords to OUT."""
    from ...common.frames import as_bits
    from ...files.conventions import bit_reversed, check_reversible
    from ...files.writer import frame_writer

    design = design_from(arguments)
    code = design.code
    payload_bits = design.payload_bits
    if arguments.bit_reversed:
        for name in ("sync_word", "randomizer"):
            if getattr(design, name):
                raise InputError(f"--bit-reversed does not go with {option(name)}")
        check_reversible(code)
    reader = reader_from(arguments, payload_bits, holds_bits=True)
    data_order = data_order_from(arguments, code, design.crc)

    # The first call loads the encoder's machine code, for which a pipe's first frame need not wait.
    design.encode([0] * payload_bits)

    frames = 0
    with frame_writer(arguments.output, arguments.output_format) as write:
        for first_frame, batch in read_with_progress(reader):
            # A chunk's codewords are as large as the batch, so a low rate takes no more memory.
            chunk_frames = max(len(batch) * payload_bits // design.frame_bits, 1)
            for start in range(0, len(batch), chunk_frames):
                chunk = batch[start : start + chunk_frames]
                data = as_bits(chunk, payload_bits, first_frame + start)
                codewords = design.encode(data_order.from_user(data))
                if arguments.bit_reversed:
                    codewords = bit_reversed(codewords)
                write(bits=codewords)
            frames += len(batch)
    summary = f"Encoded {frames:,} frames of {code}"
    if design.crc:
        summary += f": {payload_bits} payload bits and the {design.crc.width}-bit CRC {design.crc}"
    if design.rnti is not None:
        summary += f", masked with the RNTI {design.rnti:#06x}"
    if design.randomizer:
        summary += f"; randomized with {design.randomizer}"
    if design.sync_word:
        summary += (
            f"; each behind the sync word {design.sync_word}, {design.frame_bits} bits in all"
        )
    note(summary)
