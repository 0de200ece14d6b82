"""The plain tables that a design compiles to. The model and the RTL are built from these alone.

A `Design` says what the user chose. `compiler.compile_design` works out what follows from it.
"""

from dataclasses import dataclass

from .codes.crc import Crc
from .codes.parity import ParityBit
from .codes.rate_matching import RateMatcher
from .codes.segmentation import Segmentation
from .gain import Gains
from .limits import llr_limit
from .link.randomizer import Randomizer
from .link.sync_word import SyncRule
from .nodes import Node
from .predecoder import PredecoderPlan
from .schedule import Schedule


@dataclass(frozen=True)
class CodeTables:
    """Everything that differs between the codes that share a core."""

    rate_matcher: RateMatcher
    """The map from transmitted bits to the positions of the mother code."""
    data_indices: tuple[int, ...]
    """The indices that carry data, in ascending order."""
    carriers: tuple[int, ...]
    """The same indices in the order of the data: the payload's bits, and then the CRC's."""
    parity_bits: tuple[ParityBit, ...]
    taps: int
    """The convolution's polynomial, whose bit j is c_j."""
    crc: Crc | None
    """The CRC, whose bits are the last of the data bits."""
    crc_tries: int
    """The different complete paths that may be checked. The last of them is the answer."""
    mask_bits: int
    """How many of the CRC's last bits are XORed with a mask that comes with each frame, or 0."""
    segmentation: Segmentation | None
    """How a frame consists of several codewords, if it does. All other fields describe one."""
    nodes: tuple[Node, ...]
    bias: tuple[int, ...]
    """The bias of each node, in quantizer steps."""
    schedule: Schedule
    delta: int
    """The threshold step, in quantizer steps."""
    max_cycles: int
    metric_range: range
    """A range that holds every path metric and every threshold."""
    beats: int
    """The number of input beats in a frame."""
    gains: Gains | None
    """The automatic gain, if the design has it."""

    @property
    def near_masks(self) -> int:
        """How many masks end the search: those that differ from the frame's in the last byte alone.

        After a strong path, the next tries change only the last bits of the CRC. They would make a
        frame for a neighbouring RNTI pass. Without a mask this is 1, for the path that passes.
        """
        return 256 if self.mask_bits else 1

    @property
    def n(self) -> int:
        """The number of transmitted bits."""
        return self.rate_matcher.n

    @property
    def mother_length(self) -> int:
        """The size of the polar transform."""
        return self.rate_matcher.mother_length

    @property
    def end(self) -> int:
        """The index after the last node. The bits from there on are shortened."""
        return self.nodes[-1].last + 1

    @property
    def k(self) -> int:
        """The number of data bits, with those of the CRC."""
        return len(self.data_indices)

    @property
    def payload_bits(self) -> int:
        """The number of data bits, without those of the CRC."""
        return self.k - self.crc.width if self.crc else self.k


@dataclass(frozen=True)
class Tables:
    """The tables of each code, and the widths and sizes of the hardware that the codes share."""

    codes: tuple[CodeTables, ...]
    code_bits: int
    """The width of the code number that comes with a frame. It is 0 unless this is a `CodeSet`."""
    channel_bits: int
    llr_bits: int
    llrs_per_beat: int
    elements: int
    """The number of processing elements in a core."""
    moves: str
    unrolled: bool
    """Whether the levels of the tree from `UNROLLED_LEVEL` down have logic of their own."""
    datapath_in_block_ram: bool
    """Whether a core's wide, shallow memories are forced into block RAM."""
    cores: int
    buffer: int
    """How many frames may arrive during a search before it is aborted, or 0 for no deadline."""
    longest_gap: int
    """If the queue drops hopeless frames, the longest gap between arrivals that still counts as
    part of a steady stream, in clocks. If the queue drops no frames, this is 0."""
    queue_slots: int
    """The frames that the input queue holds, or 0 if there is no queue."""
    reorder_depth: int
    """The frames that the reorder buffer holds, or 0 if there is no reorder buffer."""
    predecoder: PredecoderPlan | None
    passing_clocks: int
    """The clocks from the pre-decoder's decision to the frame's last beat out to the cores."""
    behind_predecoder: "Tables | None"
    """The tables of the cores behind the pre-decoder, whose input may be narrower."""
    recovery_slots: int
    """The frames that rate recovery holds, or 0 if the cores put the LLRs in place themselves."""
    behind_recovery: "Tables | None"
    """The tables of all that lies behind rate recovery, and so sees only the mother code. Ahead of
    it there is then at most the queue of automatic gain."""
    sync: SyncRule | None
    """The sync word and the test that finds it, if frames come in an unframed stream."""
    randomizer: Randomizer | None
    symbols_per_beat: int
    """With byte ports, the bits in an output beat of the encoder. Without them, this is 0."""

    @property
    def sync_bits(self) -> int:
        """The length of the sync word, or 0 if there is none."""
        return len(self.sync.word) if self.sync else 0

    @property
    def has_byte_ports(self) -> bool:
        """Whether payloads pass the ports a byte at a time."""
        return self.symbols_per_beat > 0

    @property
    def has_whole_frame_beats(self) -> bool:
        """Whether an input beat holds a whole frame."""
        return self.longest.beats == 1

    @property
    def longest(self) -> CodeTables:
        """The code with the most transmitted bits."""
        return max(self.codes, key=lambda code: code.n)

    @property
    def mother_length(self) -> int:
        """The size of the core's tree. A shorter code lies in the first part of the tree."""
        return max(code.mother_length for code in self.codes)

    @property
    def overlaps_f(self) -> bool:
        """Whether any code's schedule overlaps a leaf's f pass with the pass before it."""
        return any(code.schedule.overlaps_f for code in self.codes)

    @property
    def overlaps_g(self) -> bool:
        """Whether any code's schedule overlaps a leaf's g pass with the decision before it."""
        return any(code.schedule.overlaps_g for code in self.codes)

    @property
    def k(self) -> int:
        """The most data bits of any code."""
        return max(code.k for code in self.codes)

    @property
    def payload_bits(self) -> int:
        """The most payload bits of any code."""
        return max(code.payload_bits for code in self.codes)

    @property
    def has_crc(self) -> bool:
        """Whether any code has a CRC."""
        return any(code.crc for code in self.codes)

    @property
    def mask_bits(self) -> int:
        """The width of the CRC's mask that comes with a frame, or 0 if no code has one."""
        return max(code.mask_bits for code in self.codes)

    @property
    def auto_gain(self) -> bool:
        """Whether frames are scaled by automatic gain."""
        return any(code.gains for code in self.codes)

    @property
    def drops_frames(self) -> bool:
        """Whether the queue drops the frames that cannot finish in time."""
        return self.longest_gap > 0

    @property
    def channel_limit(self) -> int:
        """The largest magnitude of a channel LLR."""
        return llr_limit(self.channel_bits)

    @property
    def llr_limit(self) -> int:
        """The largest magnitude of an internal LLR."""
        return llr_limit(self.llr_bits)
