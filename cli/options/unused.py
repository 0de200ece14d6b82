"""Which of a design's settings a command uses, and the warning of a flag for one that it does not.

Every verb takes every flag of a design, so that one list of flags serves a whole flow.
"""

from argparse import Namespace
from collections.abc import Collection
from typing import NamedTuple

from ...common.errors import option, warn
from ...files.formats import by_name
from ...golden.settings import PRESETS, SETTINGS

# These settings change when a frame leaves the core, but neither its bits nor its search's cycles.
_TIMING_SETTINGS = frozenset(
    {"llrs_per_beat", "cores", "in_order", "ring_depth", "front_end", "overload"}
)
_PORT_SETTINGS = frozenset({"ports", "symbols_per_beat"})  # these shape only the Verilog's ports
_ONE_FRAME_SETTINGS = frozenset(
    SETTINGS.keys() - _TIMING_SETTINGS - _PORT_SETTINGS - {"memories", "buffer"}
)  # these decide the bits and the search cycles of a frame that has no deadline
_ON_THE_AIR = frozenset({"crc", "rnti", "randomizer", "sync_word"})
_SAME_RESULTS = "a frame's bits and search cycles stay the same"
_PLAIN_NUMBER_FORMATS = ("npy", "npz", "mat", "csv", "f32", "f64")


class SettingsInUse(NamedTuple):
    """The settings that bear on a command's result."""

    names: frozenset[str]
    user: str = ""
    """The verb or the flag that a warning names as ignoring the other settings."""
    reason: str = ""
    """Why the other settings are ignored."""


def settings_in_use(arguments: Namespace, also: Collection[str] = ()) -> SettingsInUse:
    """Return the settings that the command uses. The verb knows that it uses those in `also`."""
    in_use = _by_verb_and_decoder(arguments)
    names = in_use.names.union(also)
    if arguments.verb == "decode" and _input_is_plain_numbers(arguments):
        if arguments.on in ("model", "c"):
            names -= {"llrs_per_beat"}
        if arguments.decoder not in (None, "fixed") and arguments.values != "quantized":
            names -= {"scale"}
    return in_use._replace(names=names)


def is_for_c(arguments: Namespace) -> bool:
    """Return whether the command writes or runs the C library, and so needs no hardware."""
    is_software = getattr(arguments, "language", "verilog") != "verilog"
    return is_software or getattr(arguments, "on", None) == "c"


def _input_is_plain_numbers(arguments: Namespace) -> bool:
    """Return whether IN surely holds neither the core's beats nor, by default, its integers."""
    return (arguments.format or by_name(arguments.input)) in _PLAIN_NUMBER_FORMATS


def _by_verb_and_decoder(arguments: Namespace) -> SettingsInUse:
    verb = arguments.verb
    if verb == "encode":
        return SettingsInUse(_ON_THE_AIR, "encode", "the bits that are sent stay the same")
    if verb == "code":
        names = {"crc", "design_ebn0_db"} if arguments.ebn0 is None else {"crc"}
        return SettingsInUse(frozenset(names), "code", "it shows the code, and not a decoder")
    if verb in ("decode", "simulate"):
        return _by_decoder(arguments)
    if verb == "trace":
        in_use = _ONE_FRAME_SETTINGS
        if arguments.input and not _input_is_plain_numbers(arguments):
            in_use |= {"llrs_per_beat"}  # a file of beats is read by that width
        return SettingsInUse(in_use, "trace", _SAME_RESULTS)
    if is_for_c(arguments):
        return SettingsInUse(_ONE_FRAME_SETTINGS, "the C library", _SAME_RESULTS)
    return SettingsInUse(frozenset(SETTINGS))


def _by_decoder(arguments: Namespace) -> SettingsInUse:
    if arguments.decoder not in (None, "fixed"):
        decoder = option("decoder", arguments.decoder)
        names = _ON_THE_AIR | {"sync_threshold"}
        if arguments.decoder == "fano":
            names |= {"crc_tries"}
        return SettingsInUse(names, decoder, "that is for --decoder fixed")
    names = frozenset(SETTINGS)
    if arguments.on not in ("model", "c"):
        return SettingsInUse(names)

    names -= {"memories", *_PORT_SETTINGS}
    if arguments.verb == "decode":
        names -= _TIMING_SETTINGS - {"llrs_per_beat"}  # a file of beats is read by that width
    elif arguments.frame_period is None:
        names -= _TIMING_SETTINGS
    return SettingsInUse(
        names, "the C library" if is_for_c(arguments) else "the model", _SAME_RESULTS
    )


def warn_of_unused_flags(
    arguments: Namespace, given: Collection[str], in_use: SettingsInUse
) -> None:
    """Warn of the `given` settings that are not in use, and of a preset that sets only such."""
    unused = []
    for name in given:
        if name not in in_use.names:
            is_switched_off = getattr(arguments, name) is False
            unused.append(option(name, value=False) if is_switched_off else option(name))
    # A preset from the catalogue also holds a code, which every command uses.
    if arguments.preset in PRESETS and "lanes" not in in_use.names:
        unused.append("--preset")
    if unused:
        warn(f"{in_use.user} ignores {', '.join(unused)}: {in_use.reason}")
