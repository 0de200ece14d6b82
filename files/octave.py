"""The arrays of a file that Octave's `save` wrote as text, which is its default."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import NoReturn, TextIO

import numpy as np

from ..common.errors import InputError
from .arrays import Stored, in_file, spool
from .matlab import cells
from .text import line_parts

_FACT = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC = re.compile(r"(global )?(float |complex |bool |u?int\d+ )*(matrix|scalar|bool)")


def is_octave_text(head: bytes) -> bool:
    return bool(re.search(rb"(?m)^[#%] name: .*\s+^[#%] type: ", head))


def _refuse(name: str, kind: str) -> NoReturn:
    raise InputError(f"{name} is a {kind}: save full({name})")


def _variables(stack: ExitStack, file: TextIO) -> Iterator[tuple[dict[str, str], Stored | None]]:
    """Each name in the file, with the facts below it and its numbers, if it has any."""
    store, names = spool(stack, []), itertools.count(1)
    current = 0

    def variable(part: tuple[int, str]) -> int:
        nonlocal current
        current = next(names) if part[1].startswith(("# name: ", "% name: ")) else current
        return current

    for begun, parts in itertools.groupby(line_parts(file), variable):
        facts: dict[str, str] = {}
        start, count = store.seek(0, 2), 0
        for number, text in parts if begun else ():
            if fact := _FACT.match(text):
                facts[fact[1]] = fact[2].strip()
            elif not text.strip() or text[0] in "#%":
                continue
            elif "ndims" in facts and "sides" not in facts:
                facts["sides"] = text
            elif _NUMERIC.fullmatch(facts.get("type", "")):
                words = re.sub("[(,)]", " ", text).replace("NA", "nan").split()
                try:
                    count += store.write(np.array(words, float).tobytes())
                except ValueError:
                    raise InputError(f"line {number} holds more than numbers") from None
            elif "range" in facts.get("type", ""):
                first, last, step = map(float, text.split())
                values = np.arange(first, last + step / 2, step)
                facts |= {"type": "matrix", "columns": str(len(values))}
                count += store.write(values.tobytes())
        sides = facts.get("sides") or f"{facts.get('rows', 1)} {facts.get('columns', 1)}"
        facts["size"] = str(math.prod(shape := tuple(map(int, sides.split()))))
        if _NUMERIC.fullmatch(facts.get("type", "")):
            dtype = np.dtype(complex if "complex" in facts["type"] else float)
            if count != math.prod(shape) * dtype.itemsize:
                raise InputError(f"{facts['name']} does not have the {list(shape)} values it names")

            def opened(start: int = start) -> object:
                store.seek(start)
                return store

            yield facts, in_file(stack, opened, dtype, shape, fortran="sides" in facts)
        elif "matrix" in facts.get("type", ""):  # sparse, diagonal or a permutation
            refuse = partial(_refuse, facts["name"], facts["type"])
            yield facts, Stored(shape, refuse, refuse)
        elif begun:
            yield facts, None


def arrays(stack: ExitStack, file: TextIO) -> dict[str, Stored]:
    variables = _variables(stack, file)

    def inside(facts: dict[str, str], array: Stored | None) -> dict[str, Stored]:
        """A variable's arrays, by what follows its name. A container takes the next variables."""
        if facts["type"].endswith("cell"):
            members = itertools.islice(variables, int(facts["size"]))
            return dict(cells("", [inside(*member) for member in members]))
        if facts["type"].endswith("struct"):
            return named(itertools.islice(variables, int(facts["length"])), ".")
        return {"": array} if array else {}

    def named(some: Iterator[tuple[dict[str, str], Stored | None]], dot: str) -> dict[str, Stored]:
        return {
            f"{dot}{facts['name']}{rest}": found
            for facts, array in some
            for rest, found in inside(facts, array).items()
        }

    try:
        return named(variables, "")
    except KeyError as error:
        raise ValueError(error) from None
