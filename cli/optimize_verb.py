"""`optimize`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import Interrupted
from . import ranges
from .design_options import design_from
from .messages import note
from .paths import check_paths
from .study_verbs import add_run_options
from .verbs import Verbs

if TYPE_CHECKING:
    from ..study.optimizer.verdict import Score


def register(verbs: Verbs) -> None:
    summary = "search the code and the settings for the lowest FER"
    example = "-N 128 -K 64 --ebn0 3.5 --max-cycles 1024 -o best.toml"
    verb = verbs.add("optimize", optimize, summary, example)
    verb.add_argument(
        "--ebn0", type=float, metavar="DB", help="the Eb/N0 at which the FER is to be lowest"
    )
    verb.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="a .toml for the winner"
    )
    text = "the work, in minutes of two cores (default: 5)"
    verb.add_argument("--budget", type=float, default=5, metavar="MINUTES", help=text)
    text = "leave the profile and the polynomial as they are"
    verb.add_argument("--keep-code", action="store_true", help=text)
    text = "clocks from frame to frame, with --buffer"
    verb.add_argument("--frame-period", type=ranges.count, metavar="T", help=text)
    text = "choose the LLR widths too, within this many LUT4s"
    verb.add_argument("--max-luts", type=ranges.count, metavar="N", help=text)
    verb.add_argument("--family", choices=("ice40", "ecp5"), help="of those LUTs (default: ice40)")
    text = "keeps what was measured, to resume from (default: like best.journal.json)"
    verb.add_argument("--journal", metavar="FILE", help=text)
    add_run_options(verb)


def optimize(arguments: Namespace) -> None:
    from .. import study
    from ..common.storage import check_ending, check_writable
    from ..golden.codes.analysis import check_decodable
    from ..golden.design_file import keep_or_save_design
    from ..study.tables import markdown_table

    check_writable(arguments.output)
    check_ending(arguments.output, "TOML")
    if arguments.journal is None:
        arguments.journal = str(Path(arguments.output).with_suffix(".journal.json"))
        check_paths(arguments)
    names = "budget keep_code rate_matching frame_period max_luts family seed workers scheduler"
    options = {name: getattr(arguments, name) for name in [*names.split(), "journal"]}
    try:
        start = design_from(arguments, searches=False)
        found = study.optimize(start, arguments.ebn0, progress=note, **options)
    except Interrupted:
        note(f"The same command resumes this search, from {arguments.journal}")
        raise
    keep_or_save_design(found.design, arguments.output)
    columns = _column(found.start), _column(found.winner)
    rows = [{"": x, "start": columns[0][x], "winner": columns[1][x]} for x in columns[0]]
    print(markdown_table(rows) + "\n")
    if found.winner is found.start:
        print(f"Nothing was clearly better, so {arguments.output} holds the start")
        return
    check_decodable(found.design)
    if arguments.max_luts and (found.start.luts or 0) > arguments.max_luts:
        print("The start does not fit in --max-luts, so the winner may have more errors")
    changed = ". It is another code: encode with it too" * (found.design.code != start.code)
    print(f"Wrote the winner to {arguments.output}{changed}")


def _column(score: "Score") -> dict[str, str]:
    design, tally = score.design, score.tally
    column = {
        "FER on fresh noise": f"{tally.fer:.2e}",
        "95% interval": "{:.1e} to {:.1e}".format(*tally.fer_interval),
        "errors": f"{tally.frame_errors:,} in {tally.frames:,}",
        "FER by weighted noise": f"{score.estimate:.2e} +- {2 * score.deviation:.0e}",
        "mean cycles": f"{tally.work_mean:.1f}",
        "design": design.id,
        "polynomial": design.code.conv,
        "LLR bits": f"{design.channel_bits}/{design.llr_bits}",
        "scale, delta": f"{design.scale:g}, {design.delta}",
        "bias: dB, tilt": f"{design.design_ebn0_db:g}, {design.tilt:g}",
    }
    column |= {"rate matching": design.code.rate_matching} if design.code.rate_matching else {}
    return column | ({"LUT4": f"{score.luts:,}"} if score.luts else {})
