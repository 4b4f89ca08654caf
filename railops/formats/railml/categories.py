"""Train categories: whether a part carries passengers, goods or nothing."""

from typing import Literal

from railops.formats.elements import Node

Kind = Literal["passenger", "freight", "empty"]


class Categories:
    def __init__(self, file: Node) -> None:
        self._nodes = file.by_id("category")

    def kind(self, part: Node, section: Node | None) -> Kind:
        """A dead run by either category is empty. Otherwise the part's own category speaks first."""
        users = [part, section] if section else [part]
        dead_runs = [self._nearest_with("deadrun", user) for user in users]
        if any(category and category.flag("deadrun") for category in dead_runs):
            return "empty"
        usages = [self._nearest_with("trainUsage", user) for user in users]
        usage = next((category.get("trainUsage") for category in usages if category), "")
        return "freight" if usage.lower() == "goods" else "passenger"

    def code(self, part: Node, section: Node | None) -> str:
        category = self._nearest_with("code", part)
        if category is None and section:
            category = self._nearest_with("code", section)
        return category.get("code") if category else ""

    def unknown(self, part: Node, section: Node | None) -> list[str]:
        names = [user.get("categoryRef") for user in (part, section) if user]
        return [name for name in names if name and name not in self._nodes]

    def _nearest_with(self, attribute: str, user: Node) -> Node | None:
        """The user's category, or else its nearest parent, that has the attribute."""
        passed = set()
        category = self._nodes.get(user.get("categoryRef"))
        while category and not category.get(attribute):
            if category in passed:
                raise category.fault("parentRef leads back to this category")
            passed.add(category)
            category = self._nodes.get(category.get("parentRef"))
        return category
