"""The station tracks that a file names, and the track of a call."""

import re
from collections import defaultdict

from railops.formats.elements import Node
from railops.formats.railml.periods import Calendar

_INVENTED = re.compile(r"P\d+")
"""How platforms are named at a station that is planned without a layout."""


class Tracks:
    def __init__(self, file: Node, calendar: Calendar) -> None:
        self._calendar = calendar
        tracks = {track.get("id"): track for track in file.all("track")}
        self._names = {ref: track.get("name") or track.get("code") or ref for ref, track in tracks.items()}
        self._refs: dict[str, dict[str, str]] = defaultdict(dict)
        """By station and track name, the track's id; empty where the file has only the name."""
        for ref, track in tracks.items():
            for cross_section in track.all("crossSection"):
                self._add(cross_section.get("ocpRef"), self._names[ref], ref)
        for ocp in file.all("ocp"):
            for ref in (node.get("ref") for node in ocp.all("trackRef")):
                self._add(ocp.get("id"), self._names.get(ref, ref), ref)
        for stop in file.all("ocpTT"):
            station, ref = stop.get("ocpRef"), stop.get("trackRef")
            self._add(station, stop.get("trackInfo") or self._names.get(ref, ref), ref)
            for info in stop.all("trackInfo"):
                self._add(station, _name_in(info), "")

    def _add(self, station: str, name: str, ref: str) -> None:
        if name and not self._refs[station].get(name):
            self._refs[station][name] = ref

    def names_at(self, station: str) -> tuple[str, ...]:
        return tuple(sorted(self._refs.get(station, ())))

    def may_write(self, station: str, name: str, published: str | None) -> bool:
        """An invented name must neither replace a real one nor stand among the real ones of a station."""
        if not _INVENTED.fullmatch(name):
            return True
        known = self._refs.get(station, {})
        if name in known:
            is_track = bool(known[name])
            return is_track or published is None or bool(_INVENTED.fullmatch(published))
        return published is None and all(_INVENTED.fullmatch(other) and not ref for other, ref in known.items())

    def published(self, stop: Node, day: int | None) -> str | None:
        info = self.info_on(stop, day)
        if info and (info.get("operatingPeriodRef") or not stop.get("trackInfo")):
            return _name_in(info)
        ref = stop.get("trackRef")
        return stop.get("trackInfo") or self._names.get(ref, ref) or None

    def info_on(self, stop: Node, day: int | None) -> Node | None:
        """The `trackInfo` element that holds on an operating day. One with a period beats one without."""
        infos = [info for info in stop.all("trackInfo") if _name_in(info)]
        for info in sorted(infos, key=lambda info: not info.get("operatingPeriodRef")):
            if day is None or self._calendar.named(info.get("operatingPeriodRef"), info).runs_on(day):
                return info
        return None

    def ref_of(self, stop: Node, name: str) -> str | None:
        """The id of the track of that name at the stop's station, if the file has one."""
        known = self._refs.get(stop.get("ocpRef"), {})
        namesakes = [ref for ref, track_name in self._names.items() if track_name == name]
        found = known.get(name) or next((ref for ref in namesakes if ref in known.values()), None)
        if found or not stop.get("trackRef") or len(namesakes) != 1:
            return found
        # Many files do not say where a track lies. Then the only one of that name is meant.
        elsewhere = any(namesakes[0] in refs.values() for refs in self._refs.values())
        return None if elsewhere else namesakes[0]


def _name_in(info: Node) -> str:
    return info.get("track") or info.get("platform")
