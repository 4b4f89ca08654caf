"""XML files, read safely, with errors that name the element."""

import datetime
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from railops.errors import InputError
from railops.formats.text import decode, read_bytes

MAX_DEPTH = 100
_NAMES_REMEMBERED = 1024
"""A format has a few hundred names, and a file repeats them millions of times."""
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")


def read_xml(path: Path, verbatim: bool = False) -> Element:
    """The file's elements inside one more, so that it may have any wrapper or none.

    `verbatim` keeps comments and namespace prefixes as they are written, for a file that is to be written back.
    """
    from defusedxml import ElementTree as safe

    data = read_bytes(path)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    text = decode(data, path, declared[1].decode() if declared else None)
    if not text.strip():
        raise InputError("the file is empty", path)
    if "<!ENTITY" in text:
        raise InputError("XML entity declarations are not accepted", path)
    text = re.sub(r"<!DOCTYPE[^>\[]*>", "", _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1))
    wrapped = f"<file>{text}</file>"
    try:
        root = _parse_verbatim(wrapped) if verbatim else safe.fromstring(wrapped, forbid_dtd=True)
    except (ElementTree.ParseError, expat.ExpatError, ValueError) as error:
        raise InputError(f"not valid XML ({error})", path) from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"the XML is nested more than {MAX_DEPTH} deep", path)
    return root


def _parse_verbatim(wrapped: str) -> Element:
    """Safe without further guards, as no DTD can stand inside the wrapper."""
    builder = ElementTree.TreeBuilder(insert_comments=True, insert_pis=True)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.CommentHandler = builder.comment
    parser.ProcessingInstructionHandler = builder.pi
    parser.Parse(wrapped, True)
    return builder.close()


def local_name(element: Element) -> str:
    """Empty for a comment, whose tag is no text."""
    return _unqualified(element.tag) if isinstance(element.tag, str) else ""


@lru_cache(maxsize=_NAMES_REMEMBERED)
def _unqualified(name: str) -> str:
    return name.rpartition("}")[2].rpartition(":")[2]


def _attributes_of(element: Element) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, value in element.attrib.items():
        name = _unqualified(key)
        # An extension's attribute must not hide the format's own of the same name.
        if not key.startswith("xmlns:") and (name == key or name.lower() not in found):
            found[name.lower()] = value.strip()
    return found


class Node:
    """An element. Names match in any namespace and letter case, and what has been asked for is remembered."""

    def __init__(self, element: Element, path: Path, parent: "Node | None" = None) -> None:
        self.element, self.path, self.name = element, path, local_name(element)
        self._attributes = _attributes_of(element)
        self._parent = parent
        self._seen: set[tuple[str, str]] = parent._seen if parent else set()

    @property
    def place(self) -> str:
        """The elements through which this one was reached, each with its id or name."""
        own = next((value for key, value in self._attributes.items() if key.endswith(("id", "name", "ref"))), "")
        outer = self._parent.place if self._parent and self._parent.name != "file" else ""
        return f"{outer} <{self.name} {own}".strip() + ">"

    def all(self, *names: str) -> Iterator["Node"]:
        """The descendants of these names, in the file's order."""
        wanted = {name.lower() for name in names}
        for element in self.element.iter():
            if element is not self.element and local_name(element).lower() in wanted:
                self._seen.add((local_name(element).lower(), ""))
                yield Node(element, self.path, self)

    def children(self, name: str) -> list["Node"]:
        found = [element for element in self.element if local_name(element).lower() == name.lower()]
        if found:
            self._seen.add((name.lower(), ""))
        return [Node(element, self.path, self) for element in found]

    def by_id(self, name: str) -> dict[str, "Node"]:
        """The descendants of this name, each of which must have an id of its own."""
        found: dict[str, Node] = {}
        for node in self.all(name):
            if found.setdefault(node.text("id"), node) is not node:
                raise node.fault(f"another {name} has the same id")
        return found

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

    def integer(self, name: str, default: int | None = None) -> int:
        value = self.number(name, default)
        if value != int(value):
            raise self.fault(f"{name} must be a whole number, not {value:g}")
        return int(value)

    def flag(self, name: str) -> bool:
        text = self.get(name)
        if text.lower() not in ("", "true", "false", "1", "0"):
            raise self.fault(f"{name} must be true or false, not '{text[:40]}'")
        return text.lower() in ("true", "1")

    def date(self, name: str) -> datetime.date | None:
        """A time or a zone after the date is passed over."""
        text = self.get(name)
        try:
            return datetime.date.fromisoformat(text[:10]) if text else None
        except ValueError:
            raise self.fault(f"{name} must be a date such as 2027-03-01, not '{text[:40]}'") from None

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
    texts = {key: _printable(value) for key, value in attributes.items() if value is not None}
    return ElementTree.SubElement(parent, tag, texts)


def set_attribute(element: Element, name: str, value: object) -> None:
    """In the letter case that the element already has it. None removes it."""
    key = next((key for key in element.attrib if key.lower() == name.lower()), name)
    if value is None:
        element.attrib.pop(key, None)
    else:
        element.set(key, _printable(value))


def _printable(value: object) -> str:
    return re.sub(r"[\x00-\x1f]", " ", str(value))


def as_xml(*elements: Element) -> str:
    """The root element, with any comments around it."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>']
    for element in elements:
        element.tail = None
        ElementTree.indent(element)
        lines.append(ElementTree.tostring(element, encoding="unicode"))
    return "\n".join(lines) + "\n"
