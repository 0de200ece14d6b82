"""Reads a datasheet as its user would, and matches each of its statements with a check."""

import re
from typing import NamedTuple

import numpy as np
from support import kronecker

from pacfano.golden import NrCode

CLAIMS = []


class Claim(NamedTuple):
    """A `check` of the statements in which `pattern` is found."""

    pattern: str
    check: object
    is_slow: bool


def claim(*patterns, is_slow=False):
    """Register a check. It gets a `Package` and the groups of the pattern, numbers as integers."""

    def register(check):
        CLAIMS.extend(Claim(pattern, check, is_slow) for pattern in patterns)
        return check

    return register


def statements(text):
    """Return each sentence, each row of a table and each command, on one line and without bold."""
    text = re.sub(r"(?s)```text.*?```", "", text)  # a drawing, without figures
    text = re.sub(r"(?m)^\|.*\n\| --- .*\n|^##.*", "", text)  # the headings of tables and sections
    found = []
    for paragraph in text.replace("**", "").split("\n\n"):
        if paragraph.lstrip().startswith(("|", "```")):
            found += [line for line in paragraph.splitlines() if line and "```" not in line]
        else:
            prose = " ".join(re.sub(r"(?m)^- ", "", paragraph).split())
            found += re.split(r"(?<=[.:]) (?=[A-Z`])|(?<=\.) ", prose) if prose else []
    return found


def checks_of(text):
    """Return each claim that `text` makes with its arguments, and the statements with no check."""
    checks, unchecked = [], []
    for statement in statements(text):
        matches = [(each, re.search(each.pattern, statement)) for each in CLAIMS]
        matches = [(each, match) for each, match in matches if match]
        if not matches:
            unchecked.append(statement)
        for each, match in matches:
            arguments = [int(x) if x and x.isdigit() else x for x in match.groups()]
            checks.append((each, arguments))
    return checks, unchecked


def numbers(cells):
    """Return the numbers in the `cells` of a row, which has one for each code."""
    return [int(cell) for cell in str(cells).split("|")]


class Code(NamedTuple):
    """A code, as the datasheet's text defines it. It shares no code with pacfano.

    Only where the text refers to the standard of 5G does `NrCode` stand in for that standard.
    """

    profile: str
    conv: str
    positions: str
    crc: str
    n: int
    payload_bits: int
    randomizer: str | None
    sync_word: str

    @property
    def word_bits(self):
        return [int(bit) for digit in self.sync_word for bit in f"{int(digit, 16):04b}"]

    @property
    def standard(self):
        """The 5G code that the text names, or None."""
        named = re.search(r"38.212 has them for 5G (\w+) A=(\d+) E=(\d+), of (\d+)", self.positions)
        if not named:
            return None
        code = NrCode(named[1].lower(), int(named[2]), int(named[3]))
        assert (code.profile, code.conv) == (self.profile, self.conv)
        assert code.mother_length == int(named[4])
        return code

    def frame(self, payload, mask=0):
        """Return all that is sent for the bits of a `payload`."""
        return np.array([*self.word_bits, *self.encode(payload, mask)])

    def encode(self, payload, mask=0):
        """Return the transmitted bits for the bits of a `payload`, and a value of `tuser`."""
        data = [*payload, *self._check_bits(payload, mask)]
        if self.standard:
            return self.standard.encode(data)[0].astype(int) ^ self._sequence()
        first, last, length = 0, self.n - 1, self.n
        if self.positions != "all":
            first, last, length = map(int, re.findall(r"\d+", self.positions)[:3])
        is_data = np.array(list(f"{int(self.profile, 16):0{length}b}")) == "1"
        v = np.zeros(length, int)
        v[is_data] = data
        u = np.convolve(v, [int(tap) for tap in self.conv])[:length] % 2
        u[:first] = u[last + 1 :] = 0
        sent = (u @ kronecker(length) % 2)[first : last + 1]
        if "and then from 0 again" in self.positions:
            sent = np.resize(sent, self.n)
        return sent ^ self._sequence()

    def _sequence(self):
        if not self.randomizer:
            return 0
        rule, start = re.fullmatch(r".* = (.*), and s begins `(\d+)`", self.randomizer).groups()
        offsets = [int(x or 0) for x in re.findall(r"s\[i(?: \+ (\d+))?\]", rule)]
        assert self.randomizer.startswith(f"s[i + {len(start)}]")
        s = [int(bit) for bit in start]
        for i in range(self.n):
            s.append(sum(s[i + offset] for offset in offsets) % 2)
        return np.array(s[: self.n])

    def _check_bits(self, payload, mask):
        if self.crc == "none":
            return []
        polynomial, register, final = (int(x, 16) for x in re.findall(r"`(0x\w+)`", self.crc))
        width = polynomial.bit_length() - 1
        if "`s_axis_tuser` is XORed onto its last 16 bits" in self.crc:
            final ^= mask
        padding = re.search(r"(\d+) zeros, which are not sent, follow the payload", self.crc)
        for bit in [*payload, *[0] * int(padding[1] if padding else 0)]:
            register = (register << 1) ^ (int(bit) << width)
            if register >> width:
                register ^= polynomial
        return [int(bit) for bit in f"{register ^ final:0{width}b}"]


def codes_of(text):
    """Return the `Code` of each `tdest`, or the one code of a decoder without that port."""

    def value(pattern, default=None):
        match = re.search(pattern, text)
        return match[1] if match else default

    link = {
        "randomizer": value(r"\| randomizer: .*? \| (.*) \|"),
        "sync_word": value(r"\| sync word, .* \| `(\w+)`", default=""),
    }
    if "## Codes" not in text:
        code = Code(
            profile=value(r"data indices .* \| `(\w+)`"),
            conv=value(r"c0 first \| `(\d+)`"),
            positions=value(r"other indices \| (.*) \|", default="all"),
            crc=value(r"\| CRC, in .*? \| (.*) \|", default="none"),
            n=int(value(r"a frame's (\d+) LLRs") or value(r"The next (\d+) values")),
            payload_bits=int(value(r"(?:\||byte of) the (\d+) data bits")),
            **link,
        )
        return [code]
    sizes = re.findall(r"(?m)^\| \d+ \| \w{8} \| (\d+) \| (\d+) \|", text)
    rows = re.findall(r"(?m)^\| \d+ \| (.*) \| `(\d+)` \| (.*) \| `(\w+)` \|", text)
    return [
        Code(profile, conv, positions, crc, int(n), int(payload_bits), **link)
        for (n, payload_bits), (positions, conv, crc, profile) in zip(sizes, rows, strict=True)
    ]
