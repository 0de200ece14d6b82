"""Compiles a design, once, into the tables that the model and the RTL read."""

from dataclasses import replace
from functools import lru_cache

from . import timing
from .channels import named_channel
from .code_set import CODE_BITS, AnyDesign, CodeSet
from .codes.code import rate_matcher_of
from .codes.crc import RNTI_BITS
from .codes.rate_matching import RateMatcher
from .design import RECOVERED_LLRS_PER_BEAT, Design, element_count, predecoder_of, schedule_of
from .gain import ABOVE_DESIGN_DB, Gains, plan_gains
from .limits import MAX_EBN0_DB
from .link.sync_word import SyncRule, plan_sync_rule
from .tables import CodeTables, Tables


@lru_cache(maxsize=64)
def compile_design(design: AnyDesign) -> Tables:
    """Return the tables of a `Design` or a `CodeSet`."""
    decoder = _decoder_tables(design)
    if not timing.recovers_rate(design):
        return decoder
    return replace(
        decoder,
        codes=tuple(compile_code(each) for each in design.designs),
        llrs_per_beat=design.llrs_per_beat,
        longest_gap=0,
        queue_slots=timing.gain_slots(design),
        recovery_slots=timing.recovery_slots(design),
        behind_recovery=replace(decoder, randomizer=None),
    )


def _decoder_tables(design: AnyDesign) -> Tables:
    """Return the tables of what lies behind rate recovery, or of the whole if there is none."""
    has_predecoder, recovers = design.front_end, timing.recovers_rate(design)
    codes = [compile_code(each) for each in design.designs]
    if recovers:
        codes = [_recovered(design, each) for each in design.designs]
    return Tables(
        codes=tuple(codes),
        code_bits=CODE_BITS if isinstance(design, CodeSet) else 0,
        channel_bits=design.channel_bits,
        llr_bits=design.llr_bits,
        llrs_per_beat=RECOVERED_LLRS_PER_BEAT if recovers else design.llrs_per_beat,
        elements=max(element_count(each) for each in design.designs),
        moves=design.moves,
        unrolled=design.unrolled,
        datapath_in_block_ram=_datapath_in_block_ram(design),
        cores=design.cores,
        buffer=design.buffer,
        longest_gap=0 if has_predecoder else timing.longest_gap(design),
        queue_slots=timing.queue_slots(design),
        reorder_depth=design.reorder_depth,
        predecoder=predecoder_of(design.designs[0]) if has_predecoder else None,
        passing_clocks=timing.passing_clocks(design) if has_predecoder else 0,
        behind_predecoder=_decoder_tables(design.behind) if has_predecoder else None,
        recovery_slots=0,
        behind_recovery=None,
        sync=sync_rule_of(design),
        randomizer=design.randomizer,
        symbols_per_beat=design.symbols_per_beat or 0,
    )


def _recovered(design: AnyDesign, member: Design) -> CodeTables:
    """Return the tables of a `member` of the `design`, as rate recovery passes its frames on."""
    code = compile_code(member)
    matcher = code.rate_matcher if code.rate_matcher.is_one_run else RateMatcher(code.mother_length)
    return replace(code, rate_matcher=matcher, beats=timing.inner_beats(design, member), gains=None)


def sync_rule_of(design: AnyDesign) -> SyncRule | None:
    """Return the test that finds the design's sync word, or None if the design has no such word."""
    if design.sync_word is None or design.sync_threshold is None:
        return None
    return plan_sync_rule(design.sync_word, design.sync_threshold)


@lru_cache(maxsize=64)
def compile_code(design: Design) -> CodeTables:
    """Return the tables of the one code of `design`."""
    return CodeTables(
        rate_matcher=rate_matcher_of(design.code),
        data_indices=design.code.data_indices,
        carriers=design.code.carriers,
        parity_bits=design.code.parity_bits,
        taps=design.code.taps,
        crc=design.crc,
        crc_tries=design.crc_tries,
        mask_bits=0 if design.rnti is None else RNTI_BITS,
        segmentation=design.code.segmentation,
        nodes=design.nodes,
        bias=design.bias,
        schedule=schedule_of(design),
        delta=design.delta,
        max_cycles=design.max_cycles,
        metric_range=design.metric_range,
        beats=timing.beats(design),
        gains=_gains(design) if design.auto_gain else None,
    )


def _gains(design: Design) -> Gains:
    ebn0_db = min(design.design_ebn0_db + ABOVE_DESIGN_DB, MAX_EBN0_DB)
    channel = named_channel(design.design_channel, ebn0_db, design.code.rate)
    return plan_gains(channel, design.scale, design.channel_bits, design.code.n)


def _datapath_in_block_ram(design: AnyDesign) -> bool:
    if design.memories == "auto":
        # Block RAM spreads each core of an array over the chip, and costs a third of its clock.
        return design.cores == 1
    return design.memories == "block"
