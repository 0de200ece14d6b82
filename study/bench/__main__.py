"""Measures the benchmark tables. Run as `python -m pacfano.study.bench [PAGE [TABLE...]]`."""

import os
import platform
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

from ...common.errors import InputWarning
from ...common.storage import read_text, write_text
from ..tables import markdown_table
from ..workers import Workers, open_workers
from .c_library import c_receiver_speed, c_size, c_speed
from .catalogue import catalogue_designs
from .families import other_families
from .hardware import (
    agreement,
    array_efficiency,
    cores,
    long_code,
    options_area,
    pre_decoders,
    several_codes,
    whole_frames,
)
from .lengths import lengths, plot_lengths
from .link import found_frames, stream_speed, sync_words
from .link_hardware import link_area
from .nr import nr_against_list, nr_noise, nr_published
from .nr_hardware import nr_blind_search, nr_pbch_core, nr_search_limits
from .shared import Rows
from .software import (
    crcs,
    cycle_limits,
    deadlines,
    error_floor,
    error_rates,
    gains,
    overload,
    software_speed,
)

TABLES: dict[str, Callable[[Workers], Rows]] = {
    "software_speed": software_speed,
    "c_speed": c_speed,
    "c_receiver_speed": c_receiver_speed,
    "c_size": c_size,
    "error_rates": error_rates,
    "error_floor": error_floor,
    "cycle_limits": cycle_limits,
    "deadlines": deadlines,
    "overload": overload,
    "gains": gains,
    "crcs": crcs,
    "found_frames": found_frames,
    "sync_words": sync_words,
    "stream_speed": stream_speed,
    "nr_published": nr_published,
    "nr_against_list": nr_against_list,
    "nr_noise": nr_noise,
    "link_area": link_area,
    "nr_pbch_core": nr_pbch_core,
    "nr_blind_search": nr_blind_search,
    "nr_search_limits": nr_search_limits,
    "lengths": lengths,
    "cores": cores,
    "long_code": long_code,
    "other_families": other_families,
    "options_area": options_area,
    "several_codes": several_codes,
    "array_efficiency": array_efficiency,
    "front_ends": pre_decoders,
    "whole_frames": whole_frames,
    "catalogue_designs": catalogue_designs,
    "agreement": agreement,
}
"""The function that measures each table, by the name in the table's marker on a page."""


def main(page: str | None = None, *only: str) -> None:
    """Print every table, or `only` those named, and write each into the Markdown file `page`."""
    print(f"{platform.machine()}, {os.cpu_count()} cores")
    warnings.simplefilter("ignore", InputWarning)  # the tight limits are deliberate
    with open_workers() as pool:
        for name, measure in TABLES.items():
            if only and name not in only:
                continue
            rows = measure(pool)
            table = markdown_table(rows)
            print(f"\n{name.replace('_', ' ')}\n{table}", flush=True)
            if page:
                _replace_table(page, name, table)
                if name == "lengths":
                    plot_lengths(rows, Path(page).with_name("figures") / "lengths.png")


def _replace_table(page: str, name: str, table: str) -> None:
    """Put `table` between the markers `<!-- name -->` and `<!-- end -->` of the file `page`."""
    start = f"<!-- {name} -->\n"
    end = "<!-- end -->"
    text = re.sub(f"{start}.*?{end}", f"{start}{table}\n{end}", read_text(page), flags=re.DOTALL)
    write_text(page, text)


if __name__ == "__main__":
    main(*sys.argv[1:])
