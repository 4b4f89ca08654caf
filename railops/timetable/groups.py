"""Things that are joined, directly or through others. NetworkX has the like, but takes long to load."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)


class Groups(Generic[T]):
    """Whatever has not been joined is a group of its own."""

    def __init__(self) -> None:
        self._leaders: dict[T, T] = {}

    def __getitem__(self, member: T) -> T:
        """The one member that stands for its group."""
        followers = []
        while member in self._leaders:
            followers.append(member)
            member = self._leaders[member]
        for follower in followers:
            self._leaders[follower] = member
        return member

    def join(self, first: T, *others: T) -> None:
        for other in others:
            if self[other] != self[first]:
                self._leaders[self[first]] = self[other]

    def split(self, members: Iterable[T]) -> list[list[T]]:
        groups = defaultdict(list)
        for member in members:
            groups[self[member]].append(member)
        return list(groups.values())
