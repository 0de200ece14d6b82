"""Run as `python -m pacfano.study.bench [PAGE [TABLE...]]`."""

import os
import platform
import re
import sys
import warnings
from pathlib import Path

from ...common.errors import InputWarning
from ...common.storage import read_text, write_text
from ..tables import markdown_table
from ..workers import open_workers
from .catalogue import catalogue_designs
from .families import other_families
from .hardware import agreement, array_efficiency, cores, front_ends, options_area, several_codes
from .lengths import lengths, plot_lengths
from .software import crcs, cycle_limits, deadlines, error_floor, error_rates, gains, software_speed

TABLES = [software_speed, error_rates, error_floor, cycle_limits, deadlines, gains, crcs, lengths]
TABLES += [cores, other_families, options_area, several_codes, array_efficiency, front_ends]
TABLES += [catalogue_designs, agreement]


def main(page: str | None = None, *only: str) -> None:
    """Print each table, or those named, and put it between its markers in `page`."""
    print(f"{platform.machine()}, {os.cpu_count()} cores")
    warnings.simplefilter("ignore", InputWarning)  # the tight limits are meant
    with open_workers() as pool:
        for measure in TABLES:
            name = measure.__name__
            if only and name not in only:
                continue
            table = markdown_table(rows := measure(pool))
            print(f"\n{name.replace('_', ' ')}\n{table}", flush=True)
            if page:
                marked = rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)"
                write_text(page, re.sub(marked, rf"\g<1>{table}\n\2", read_text(page)))
            if page and measure is lengths:
                plot_lengths(rows, Path(page).with_name("figures") / "lengths.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
