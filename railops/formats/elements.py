"""XML files, read safely, with errors that name the element."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from railops import InputError
from railops.formats.text import decode, read_bytes

MAX_DEPTH = 100
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")


def read_xml(path: Path) -> Element:
    """The file's elements inside one more, so that it may have any wrapper or none."""
    from defusedxml import ElementTree as safe

    data = read_bytes(path)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    text = decode(data, path, declared[1].decode() if declared else None)
    if "<!ENTITY" in text:
        raise InputError("XML entity declarations are not accepted", path)
    text = re.sub(r"<!DOCTYPE[^>\[]*>", "", _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1))
    try:
        root = safe.fromstring(f"<file>{text}</file>", forbid_dtd=True)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not valid XML ({error})", path) from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"the XML is nested more than {MAX_DEPTH} deep", path)
    return root


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


class Node:
    """An element. Names match in any namespace and letter case, and what has been asked for is remembered."""

    def __init__(self, element: Element, path: Path, place: str = "", seen: set[tuple[str, str]] | None = None) -> None:
        self.element, self.path, self.name = element, path, local_name(element)
        self._attributes = {key.rpartition("}")[2].lower(): value.strip() for key, value in element.attrib.items()}
        own = next((value for key, value in self._attributes.items() if key.endswith(("id", "name", "ref"))), "")
        self.place, self._seen = f"{place} <{self.name} {own}".strip() + ">", set() if seen is None else seen

    def all(self, *names: str) -> Iterator["Node"]:
        """The descendants of these names, in the file's order."""
        wanted = {name.lower() for name in names}
        for element in self.element.iter():
            if element is not self.element and local_name(element).lower() in wanted:
                self._seen.add((local_name(element).lower(), ""))
                yield Node(element, self.path, "" if self.name == "file" else self.place, self._seen)

    def get(self, name: str) -> str:
        self._seen.add((self.name.lower(), name.lower()))
        return self._attributes.get(name.lower(), "")

    def text(self, name: str) -> str:
        if not (value := self.get(name)):
            raise self.fault(f"{name} is missing")
        return value

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and not self.get(name):
            return default
        try:
            value = float(text := self.text(name))
        except InputError:
            raise
        except ValueError:
            value = math.nan
        if not abs(value) <= 1e9:
            raise self.fault(f"{name} must be a number, not '{text[:40]}'")
        return value

    def whole(self, name: str, default: int | None = None) -> int:
        if (value := self.number(name, default)) != int(value) or value < 0:
            raise self.fault(f"{name} must be a whole number from 0, not {value:g}")
        return int(value)

    def fault(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.place)

    def unread(self) -> set[str]:
        """The attributes of elements that were read, and the childless elements, that nobody asked for."""
        found = set()
        for element in self.element.iter():
            if ((name := local_name(element)).lower(), "") in self._seen:
                keys = (key.rpartition("}")[2] for key in element.attrib)
                found |= {key for key in keys if (name.lower(), key.lower()) not in self._seen}
            elif not len(element) and element.attrib:
                found.add(f"<{name}>")
        return found


def child(parent: Element, tag: str, **attributes: object) -> Element:
    texts = {key: re.sub(r"[\x00-\x1f]", " ", str(value)) for key, value in attributes.items() if value is not None}
    return ElementTree.SubElement(parent, tag, texts)


def as_xml(root: Element) -> str:
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
