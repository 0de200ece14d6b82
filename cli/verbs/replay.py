"""`pacfano replay` decodes again the frames that `simulate --save-failures` saved."""

from argparse import Namespace

from ..messages import note
from ..options.decoder import add_replay_decoder_options, given_decoder_options
from ..registry import VerbRegistry


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "replay",
        run,
        summary="decode saved failures again",
        about="Any decoder may take them, and each frame's outcome is printed as CSV.",
        examples=("bad.npz --decoder list", "bad.npz --on rtl"),
        takes_design=False,
    )
    group.add_argument(
        "input", metavar="FILE", help="file of frames from `pacfano simulate --save-failures`"
    )
    add_replay_decoder_options(group)


def run(arguments: Namespace) -> None:
    """Decode the saved frames, and print a line of CSV for each frame."""
    from ...study import Failures

    failures = Failures.load(arguments.input).for_decoder(**given_decoder_options(arguments))
    result = failures.replay()
    bit_errors = (result.bits != failures.data).sum(axis=1)

    print(f"# {failures.experiment.label}")
    print("point,frame,outcome,bit_errors,work")
    for i, point in enumerate(failures.points):
        outcome = _outcome(result.gave_up[i], result.crc_failed[i], bit_errors[i])
        print(f"{point:g},{failures.numbers[i]},{outcome},{bit_errors[i]},{result.cycles[i]}")
    note(f"{result.frame_errors(failures.data).sum()} of {len(failures.data)} frames fail again")


def _outcome(timed_out: bool, crc_failed: bool, bit_errors: int) -> str:
    """Return a frame's value in the CSV column `outcome`."""
    if timed_out:
        return "gave up"
    if crc_failed:
        return "rejected"
    return "wrong" if bit_errors else "correct"
