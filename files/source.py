"""Describes one input: what the user has said about it, and what reading it has shown."""

from contextlib import ExitStack
from dataclasses import dataclass, field

from ..common.errors import one_of, option, true_or_false, whole_number
from . import formats
from .pipe import Pipe

LAYOUTS = ("rows", "columns", "stream")
_FEWEST_SYMBOLS_IN_FRAME = 8  # The shortest sync word takes this many symbols of QPSK.


@dataclass
class ReadOptions:
    """Holds what the user has said about an input. `None` leaves a matter to be detected."""

    length: int | None
    """The number of values in a frame. `None` reads the whole input as one list."""
    holds_bits: bool = False
    """Whether the values are bits, which some formats store differently from LLRs."""
    format: str | None = None
    """One of `formats.INPUT_FORMATS`."""
    array: str | None = None
    """The name of the array to read, in a file that holds several."""
    frames_in: str | None = None
    """One of `LAYOUTS`. With `None`, a matrix whose layout is ambiguous is refused."""
    skip_rows: int | None = None
    """The number of heading lines in a table. If it is given, no other line counts as a heading."""
    skip_columns: int = 0
    """The number of labels at the start of each line of a table."""
    decimal: str | None = None
    """The decimal mark of a table: "point" or "comma"."""
    word_bits: int | None = None
    """The width in bits of one LLR in a hex or binary word."""
    per_beat: int = 1
    """The number of LLRs in one transfer (beat) on the core's AXI4-Stream input.

    A hex word with this many bytes is taken for such a transfer, without a warning.
    """
    skip_samples: int = 0
    """The number of values before the first frame. A complex sample counts as one value."""
    drop_partial: bool = False
    """Whether an incomplete last frame is left out. Otherwise it is an error."""
    unframed: bool = False
    """Whether the input is one stream of symbols, in which the frames have yet to be found.

    `length` is then the number of samples in a symbol, and the reader counts symbols as frames.
    """

    def __post_init__(self) -> None:
        if self.format is not None:
            one_of(option("format"), self.format, formats.INPUT_FORMATS)
        if self.frames_in is not None:
            one_of(option("frames_in"), self.frames_in, LAYOUTS)
        if self.decimal is not None:
            one_of(option("decimal"), self.decimal, ("point", "comma"))
        if self.skip_rows is not None:
            self.skip_rows = whole_number(option("skip_rows"), self.skip_rows, 0, 10**9)
        if self.skip_columns is None:  # Released programs may pass `None` to skip no column.
            self.skip_columns = 0
        self.skip_columns = whole_number(option("skip_columns"), self.skip_columns, 0, 1000)
        if self.word_bits is not None:
            self.word_bits = whole_number(option("word_bits"), self.word_bits, 2, 32)
        self.skip_samples = whole_number(option("skip_samples"), self.skip_samples, 0, 10**15)
        self.drop_partial = true_or_false(option("drop_partial"), self.drop_partial)
        if self.unframed:
            self.drop_partial = True  # A stream may end anywhere.

    @property
    def is_list_or_pairs(self) -> bool:
        """Return whether the input is a plain list, or has frames of only two values."""
        return self.length in (2, None) and not self.unframed

    @property
    def fewest_values(self) -> int:
        """Return a number of values for which a pipe can be waited for, as no frame is shorter."""
        return (self.length or 1) * (_FEWEST_SYMBOLS_IN_FRAME if self.unframed else 1)

    def frames_among(self, values: int) -> int | None:
        """Return the number of whole frames in an input of `values` values, if it has frames."""
        if self.length is None:
            return None
        return max(values - self.skip_samples, 0) // self.length


@dataclass
class Source:
    """Holds the state of an input that is being read. Reading fills in the fields after `stack`."""

    path: str
    """The path of the file, or "-" for standard input."""
    options: ReadOptions
    skip_is_given: bool = False
    """Whether the user has given `skip_samples`. Otherwise a recording's metadata may set it."""
    stack: ExitStack = field(default_factory=ExitStack)
    """Closes the input and all temporary files when the reading ends."""
    pipe: Pipe | None = None
    """The open input, if it is a pipe or a device."""
    format: str | None = None
    """One of `formats.INPUT_FORMATS`, or a format that only the content shows, like "octave"."""
    shape: tuple[int, ...] = ()
    """The shape of the array, or of the part of a table that has been read. A stream has `()`."""
    frames: int | None = None
    """The number of frames, if the format shows that number before the frames are read."""
    middle: float = 0
    """What the reader subtracts from the unsigned numbers of a SigMF recording, to centre them."""
    is_complex_table: bool = False
    """Whether the input is a table in text, whose values are complex."""
    partial_frame_hint: str = ""
    """A sentence for the error message, in case the last frame turns out to be incomplete."""

    @property
    def name(self) -> str:
        """Return what a message calls this input."""
        return "standard input" if self.path == "-" else self.path

    @property
    def format_is_guessed(self) -> bool:
        """Return whether the user has left the format to the file's name and content."""
        return self.options.format is None
