"""Takes the input of `pacfano decode` through the decoder and the input check, batch by batch."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..files.check.streams import StreamCheck
from ..files.input_check import InputCheck
from ..files.llr_input import LlrInput
from ..files.reader import FrameReader
from ..files.sample_gain import RecentFrames
from ..files.stream_input import StreamBatch, StreamInput, byte_scale
from ..golden import Decoded, Decoder, FrameDecoder
from ..golden.design import without_sync_word
from ..study.experiment import Experiment, single_code_decoder
from .messages import note
from .options.code import PROFILE_ARGUMENTS
from .options.conventions import gives_noise_level, value_options_from
from .options.frame_files import read_with_progress, reader_from

_CLEAN_LLR = 20


class DecodedBatch(NamedTuple):
    """The next frames of the input."""

    result: Decoded
    columns: dict[str, np.ndarray]
    """Further facts about each frame, by the name of their column in the status file."""


def decode_input(
    experiment: Experiment, arguments: Namespace, stack: ExitStack
) -> Iterator[DecodedBatch]:
    """Yield the decoded frames of IN. Only an input without any frame gives an empty batch.

    The input check warns if the frames do not fit the code. `stack` closes a board's connection.
    """
    design = experiment.design
    llr_input = _llr_input_from(arguments, experiment)
    reader = reader_from(
        arguments,
        llr_input.length,
        word_bits=arguments.word_bits,
        per_beat=design.llrs_per_beat,
        unframed=design.sync_word is not None,
    )
    profile_options = [
        name
        for name in (*PROFILE_ARGUMENTS, "index_base", "profile_ebn0_db")
        if name != "profile" and getattr(arguments, name) is not None
    ]
    input_check = InputCheck(reader, experiment.sent_crc, profile_options)
    if not os.path.isfile(arguments.input) and experiment.on == "model":
        _warm_up(experiment)
    decode = _decode_stream if design.sync_word else _decode_frames
    yield from decode(experiment, arguments, stack, reader, llr_input, input_check)
    input_check.finish()


def _warm_up(experiment: Experiment) -> None:
    """Load the machine code of the decoder, for which a pipe's first frame then need not wait."""
    design = experiment.design
    sent = design.replace(crc=experiment.crc).encode(np.zeros(experiment.k, np.uint8))
    llrs = _CLEAN_LLR * (1 - 2 * sent.astype(int))
    decoder = experiment.decoder_at(design.design_ebn0_db)
    decoder.decode(llrs[:, -experiment.n :])
    if design.sync_word and isinstance(decoder, Decoder):
        decoder.decode_stream(llrs)


def _decode_frames(
    experiment: Experiment,
    arguments: Namespace,
    stack: ExitStack,
    reader: FrameReader,
    llr_input: LlrInput,
    input_check: InputCheck,
) -> Iterator[DecodedBatch]:
    decoder = None
    # A file's last batch may be small too, but it has its own gain, as in every release.
    recent = None if os.path.isfile(arguments.input) else RecentFrames()
    for first_frame, values in read_with_progress(reader):
        llr_input = llr_input.for_source(reader.source)
        converted = llr_input.convert(values, first_frame, recent)
        if decoder is None:  # opened late, so that bad input is refused before a slow build
            decoder = _open_decoder(experiment, arguments, stack)
        result = llr_input.decode(decoder, converted)
        yield DecodedBatch(result, {})
        input_check.check(llr_input, values, converted.llrs, result, first_frame)


def _decode_stream(
    experiment: Experiment,
    arguments: Namespace,
    stack: ExitStack,
    reader: FrameReader,
    llr_input: LlrInput,
    input_check: InputCheck,
) -> Iterator[DecodedBatch]:
    stream = None
    frames = 0
    for first_symbol, values in read_with_progress(reader):
        if stream is None:
            llr_input = llr_input.for_source(reader.source)
            decoder = _open_stream_decoder(experiment, arguments, stack, llr_input, values)
            stream = StreamInput(llr_input, values, decoder)
            stream_check = StreamCheck(llr_input)
        batch = stream.push(values)
        decoded = DecodedBatch(batch.received, _stream_columns(batch, llr_input, reader))
        if len(batch.values):
            yield decoded
        stream_check.check(values, first_symbol, batch)
        input_check.check(stream.frame_input, batch.values, batch.llrs, batch.received, frames)
        frames += len(batch.values)
    stream_check.finish()
    if frames == 0:
        yield decoded


def _stream_columns(
    batch: StreamBatch, llr_input: LlrInput, reader: FrameReader
) -> dict[str, np.ndarray]:
    """Return where each frame began, in samples of the whole input, and how it lay."""
    symbol = batch.received.start // llr_input.bits_per_symbol
    start = reader.source.options.skip_samples + symbol * llr_input.samples_per_symbol
    if llr_input.modulation == "qpsk":
        return {"start": start, "phase": batch.phase, "swapped_iq": batch.swapped}
    return {"start": start, "inverted": batch.received.inverted}


def _open_stream_decoder(
    experiment: Experiment,
    arguments: Namespace,
    stack: ExitStack,
    llr_input: LlrInput,
    values: np.ndarray,
) -> FrameDecoder:
    """Return a decoder that finds the frames itself if it can, and else one of single frames."""
    llr_input.received(values)  # refuses bad input before a slow build
    if experiment.decoder == "fixed" and byte_scale(llr_input, values) is not None:
        return _open_decoder(experiment, arguments, stack)
    if experiment.on != "model":
        cause = "the samples have no fixed scale, which --input-scale would give them"
        if llr_input.modulation == "qpsk":
            cause = "QPSK may have to be turned"
        note(f"The frames are found on the host and decoded --on {experiment.on}, as {cause}")
    of_frames = replace(experiment, design=without_sync_word(experiment.design))
    return _open_decoder(of_frames, arguments, stack)


def _llr_input_from(arguments: Namespace, experiment: Experiment) -> LlrInput:
    """Return the conversion from the values of IN to LLRs that the flags describe."""
    if experiment.decoder == "fixed":
        auto_gain = experiment.design.auto_gain
    else:  # The automatic gain of a design file is the core's, so here it takes the flag itself.
        auto_gain = bool(arguments.auto_gain) and not gives_noise_level(arguments)
    return LlrInput(
        experiment.design.replace(auto_gain=auto_gain),
        rate=experiment.k / experiment.n,
        format=arguments.format,
        **value_options_from(arguments),
    )


def _open_decoder(experiment: Experiment, arguments: Namespace, stack: ExitStack) -> FrameDecoder:
    """Return the decoder that the flags choose. `stack` closes the connection to a board."""
    design = experiment.design
    if experiment.on == "board":
        from ..boards import BoardDecoder  # slow to load

        board = stack.enter_context(BoardDecoder(experiment.codes or design, arguments.port))
        return single_code_decoder(experiment, board)
    if arguments.port is not None:
        raise InputError("--port goes with --on board")
    ebn0_db = design.design_ebn0_db if arguments.ebn0 is None else arguments.ebn0
    return experiment.decoder_at(ebn0_db)
