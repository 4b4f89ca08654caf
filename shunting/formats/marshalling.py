"""The text format of the Train Marshalling Problem's benchmarks: one train, whose destinations may stand in any order.

n = 3
t = 2
Inbound Train:
1 -> 2
2 -> 1
3 -> 2
"""

import re
from pathlib import Path

from railops.errors import InputError
from railops.formats.cells import quoted
from railops.formats.text import read_text
from shunting.instance import Car, Inbound, Instance

_SIZE = re.compile(r"([nt])\s*=\s*(\d{1,9})", re.ASCII | re.IGNORECASE)
_HEADING = re.compile(r"inbound\s+train\s*:?", re.IGNORECASE)
_CAR = re.compile(r"(\d{1,9})\s*->\s*(\d{1,9})", re.ASCII)


def is_marshalling(path: Path) -> bool:
    """A JSON file may be called .txt too."""
    return path.suffix.lower() == ".txt" and not read_text(path).lstrip().startswith("{")


def read_marshalling(path: Path) -> Instance:
    sizes: dict[str, int] = {}
    cars: list[Car] = []
    for number, text in enumerate(read_text(path).splitlines(), start=1):
        line, place = text.strip(), f"line {number}"
        size, car = _SIZE.fullmatch(line), _CAR.fullmatch(line)
        if size and size[1].lower() not in sizes:
            sizes[size[1].lower()] = int(size[2])
        elif car and len(sizes) == 2:
            position, destination = int(car[1]), int(car[2])
            if position != len(cars) + 1:
                raise InputError(f"car {len(cars) + 1} is due here, not car {position}", path, place)
            if not 1 <= destination <= sizes["t"]:
                raise InputError(f"destination {destination} is not one of 1 to t = {sizes['t']}", path, place)
            cars.append(Car(id=str(position), train="outbound", block=str(destination)))
        elif line and not _HEADING.fullmatch(line):
            wanted = "'car -> destination'" if len(sizes) == 2 else "'n = cars' and 't = destinations'"
            raise InputError(f"a marshalling file has {wanted} here, not {quoted(line)}", path, place)
    if len(sizes) < 2:
        raise InputError("a marshalling file begins with 'n = cars' and 't = destinations'", path)
    if len(cars) != sizes["n"]:
        raise InputError(f"the file says n = {sizes['n']}, but lists {len(cars)} cars", path)
    return Instance(name=path.stem, inbound=(Inbound(id="inbound", cars=tuple(cars)),))
