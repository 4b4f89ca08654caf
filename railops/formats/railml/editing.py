"""A copy of the file that can be edited, while the file as it was read stays untouched."""

import copy
from collections import defaultdict
from xml.etree.ElementTree import Element

from railops.formats.elements import Node, child, local_name, set_attribute

Twins = dict[Element, Element]
"""For each element its copy."""


def unused_id(wanted: str, taken: set[str]) -> str:
    """It is then taken too."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    taken.add(name)
    return name


def twins_of(element: Element) -> Twins:
    return dict(zip(element.iter(), copy.deepcopy(element).iter(), strict=True))


def named(element: Element, *names: str) -> list[Element]:
    """The children of these names."""
    wanted = {name.lower() for name in names}
    return [member for member in element if local_name(member).lower() in wanted]


def add(parent: Element, name: str, before: tuple[str, ...] = (), **attributes: object) -> Element:
    """A new child with the parent's namespace prefix: last, or before the first child that the schema wants after it."""
    prefix = parent.tag.removesuffix(local_name(parent))
    later = named(parent, *before)
    element = child(parent, prefix + name, **attributes)
    if later:
        parent.remove(element)
        parent.insert(list(parent).index(later[0]), element)
    return element


class Draft:
    def __init__(self, file: Node) -> None:
        self.twins = twins_of(file.element)
        self.root = self.twins[file.element]
        self.parents = {member: parent for parent in self.root.iter() for member in parent}
        self._ids = {value.strip() for element in self.root.iter() for value in _ids_of(element)}
        self._duplicates: dict[Element, list[Element]] = defaultdict(list)

    def new_id(self, wanted: str) -> str:
        return unused_id(wanted, self._ids)

    def duplicate(self, element: Element, new_id: str | None = None) -> Twins:
        """A copy that will stand after the element. `new_id` must be unused; ids inside the copy are made so."""
        twins = twins_of(element)
        for inner in list(twins.values())[1:]:
            for name in _ids_of(inner):
                set_attribute(inner, "id", self.new_id(name))
        set_attribute(twins[element], "id", new_id)
        self._duplicates[element].append(twins[element])
        return twins

    def finished(self) -> list[Element]:
        """The elements at the top of the file."""
        # In one pass for each parent, as a file may have a hundred thousand parts.
        for parent in {self.parents[element] for element in self._duplicates}:
            parent[:] = [member for element in parent for member in (element, *self._duplicates.get(element, ()))]
        self._duplicates.clear()
        return list(self.root)


def _ids_of(element: Element) -> list[str]:
    return [value for key, value in element.attrib.items() if key.lower() == "id"]
