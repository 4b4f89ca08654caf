"""A stop's name as the name of its station, and the platform that it may add."""

import re
import unicodedata
from functools import lru_cache

_PLATFORM_WORDS = (
    "platform|plat|plt|track|trk|gleis|gl|bahnsteig|bstg|steig|voie|quai|binario|bin|spoor|spor|spår|perron|peron"
    "|tor|kolej|koľaj|nástupiště|nástupište|vágány|raide|laituri|vía|via|andén|anden|plataforma|linha|cais"
)
_SIDE_WORDS = (
    "arrivals?|departures?|alighting|boarding|ankunft|abfahrt|ausstieg|einstieg|arrivées?|départs?|arrivi|partenze"
    "|llegadas?|salidas?|chegadas?|partidas?|aankomst|vertrek|(?:north|south|east|west|in|out)bound|[nsew]b"
)
_BEFORE, _AFTER = r"[\s,;:/–—(\[-]+", r"[)\]]?$"
_PLATFORM = re.compile(
    rf"{_BEFORE}(?:{_PLATFORM_WORDS})(?:\.? ?(?:no\.? ?|#)?(\d+[a-z]?(?: ?[-/+&] ?\d+[a-z]?)?)|\.? ([a-z])){_AFTER}",
    re.IGNORECASE,
)
_SIDE = re.compile(rf"{_BEFORE}(?:{_SIDE_WORDS})(?: platform| only)?{_AFTER}", re.IGNORECASE)
_TRAILING_MARK = re.compile(r"(?: ?\d+[a-z]?| [a-z])$")


@lru_cache(maxsize=1 << 16)
def split_name(name: str) -> tuple[str, str]:
    """ "Ash, platform 2" is ("Ash", "2"), and "Ash arrivals" is ("Ash", "")."""
    name, platform = _SIDE.sub("", " ".join(name.split())), ""
    if found := _PLATFORM.search(name):
        name, platform = name[: found.start()], found[1] or found[2]
    return _SIDE.sub("", name), platform


def name_key(name: str) -> str:
    """The same for all spellings of one station's name."""
    letters = unicodedata.normalize("NFKD", split_name(name)[0]).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter))))


def without_mark(key: str) -> str:
    """ "ash 2" and "ash b" are "ash". Only very close stops may be joined by this, as "Terminal 2" is no platform."""
    return _TRAILING_MARK.sub("", key)
