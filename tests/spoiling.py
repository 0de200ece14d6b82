"""Makes good recordings, spoils them as users and radios do, and follows the printed advice."""

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pacfano import Awgn, Crc, PacCode

ADVICE = re.compile(r"(?:they do|[Tt]hey pass|They fit) (with.*?)(?: or else .*)?$", re.MULTILINE)

REAL_FAULTS = ("sign", "bit order", "polynomial", "profile", "gain", "offset", "start", "hard bits")
RADIO_FAULTS = ("sign", "bit order", "polynomial", "profile", "offset", "start", "phase", "swap")
RADIO_FAULTS += ("oversampling", "level", "drift", "scrambler", "interleaver")
FAULTS = {
    "llrs": (*REAL_FAULTS, "scrambler", "interleaver"),
    "bpsk": RADIO_FAULTS,
    "qpsk": (*RADIO_FAULTS, "inverted", "modulation"),
}
INCURABLE = {"drift", "scrambler", "interleaver"}


@dataclass
class Recording:
    """A file in the current folder, the options that its user passes, and the sent payloads."""

    name: str
    options: dict[str, str]
    payloads: np.ndarray


def record(kind, n, k, ebn0_db, frames, faults, rng, crc=None):
    """Write `frames` frames of "llrs", "bpsk" or "qpsk" with the named `faults`.

    `k` counts the payload, and `ebn0_db` refers to all data bits, with those of the CRC.
    """
    payloads = rng.integers(0, 2, (frames, k))
    data = Crc.parse(crc).append(payloads) if crc else payloads
    code = PacCode(
        n,
        data.shape[1],
        "cutoff" if "profile" in faults else "rm",
        "1101101" if "polynomial" in faults else "1011011",
    )
    signs = 1 - 2.0 * code.encode(data)
    if "sign" in faults:
        signs = -signs
    if "bit order" in faults:
        signs = signs[:, [int(f"{i:0{n.bit_length() - 1}b}"[::-1], 2) for i in range(n)]]
    if "scrambler" in faults:
        signs = signs * rng.choice([-1, 1], n)
    if "interleaver" in faults:
        signs = signs[:, rng.permutation(n)]

    options = {"-N": str(n), "-K": str(k), "--max-cycles": str(200 * n)}
    if crc:
        options["--crc"] = crc
    sigma = Awgn.from_ebn0(ebn0_db, code.rate).sigma
    if kind == "llrs":
        _as_llrs(signs.ravel(), sigma, n, faults, rng).astype("<f4").tofile("in.f32")
        name = "in.f32"
    else:
        _as_samples(signs.ravel(), sigma, n, kind, faults, rng).astype("<c8").tofile("in.cf32")
        name = "in.cf32"
        if kind == "qpsk" and "modulation" not in faults:
            options["--modulation"] = "qpsk"
    if {"start", "oversampling", "modulation"} & set(faults):
        options["--drop-partial"] = ""
    return Recording(name, options, payloads)


def _as_llrs(signs, sigma, n, faults, rng):
    if "start" in faults:
        signs = np.concatenate([rng.choice([-1, 1], rng.integers(1, n)), signs])
    llrs = (signs + rng.normal(0, sigma, len(signs))) * 2 / sigma**2
    if "offset" in faults:
        llrs += rng.uniform(1, 5) * 2 / sigma**2 * ("hard bits" not in faults)
    if "gain" in faults:
        llrs *= rng.choice([0.01, 0.2, 5, 100])
    return llrs < 0 if "hard bits" in faults else llrs


def _as_samples(signs, sigma, n, kind, faults, rng):
    symbols = signs.view(complex) if kind == "qpsk" else signs.astype(complex)
    frame_length = n // 2 if kind == "qpsk" else n
    if "oversampling" in faults:
        count = int(rng.choice([2, 3, 4, 8]))
        symbols = np.repeat(symbols, count)
        sigma *= count**0.5
        frame_length *= count
    if "start" in faults:
        symbols = np.concatenate([rng.choice(symbols, rng.integers(1, frame_length)), symbols])
    samples = symbols + rng.normal(0, sigma, 2 * len(symbols)).view(complex)
    if "phase" in faults:
        samples *= np.exp(1j * rng.uniform(0.5, 2 * np.pi - 0.5))
    if "drift" in faults:
        samples *= np.exp(1j * np.linspace(0, rng.choice([3, 10, 300]), len(samples)))
    if "swap" in faults:
        samples = 1j * samples.conj()
    if "inverted" in faults:
        samples = samples.conj()
    if "level" in faults:
        samples *= np.geomspace(1, 10, len(samples))
    if "offset" in faults:
        samples += rng.uniform(0.7, 3) * np.exp(1j * rng.uniform(-1, 1)) * abs(samples).mean()
    return samples * rng.choice([0.01, 1, 3000])


def decode(pacfano, recording):
    """Decode the recording with its options, and return the warnings of the input check."""
    words = " ".join(f"{flag} {value}" for flag, value in recording.options.items())
    printed = pacfano(f"decode {recording.name} -o out.npy {words}")
    return [
        line
        for line in printed.splitlines()
        if "warning" in line and "these frames" not in line and "most frames failed" not in line
    ]


def follow(recording, warnings):
    """Change the recording's options word for word as `warnings` say. Return if they say any."""
    advice = ADVICE.search("\n".join(warnings))
    if advice is None:
        return False
    to_add, _, to_leave_out = advice.group(1).partition("without")
    for flag, value in re.findall(r"(--[a-z0-9-]+|-K)(?: (?!--|-K|and )(\S+))?", to_add):
        recording.options[flag] = value
    for flag in to_leave_out.split():
        del recording.options[flag]
    return True


def share_right(recording):
    """Return the share of the sent frames that out.npy has right."""
    decoded, sent = np.load("out.npy"), recording.payloads
    if decoded.shape[1] != sent.shape[1] or not len(sent) - 1 <= len(decoded) <= len(sent):
        return 0.0
    # A start that is advised one sample late loses the last frame, and one too early the first.
    parts = sent[: len(decoded)], sent[-len(decoded) :]
    return float(max(np.mean((decoded == part).all(axis=1)) for part in parts))


def share_right_in_best_orientation(pacfano, recording):
    """Return `share_right` for a user who tries each sign, and each order of I and Q."""
    flags = ["--flip-sign"]
    if recording.options.get("--modulation") == "qpsk":
        flags += ["--swap-iq", "--invert-spectrum"]
    others = {flag: value for flag, value in recording.options.items() if flag not in flags}
    shares = []
    for choice in product((False, True), repeat=len(flags)):
        chosen = {flag: "" for flag, is_chosen in zip(flags, choice, strict=True) if is_chosen}
        if not decode(pacfano, replace(recording, options=others | chosen)):
            shares.append(share_right(recording))
            if shares[-1] > 0.5:
                break
    return max(shares, default=0.0)
