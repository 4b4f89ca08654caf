"""From the timetable to instances, and from their plans back into it."""

from platforming.stage.stage import PlatformingStage

__all__ = ["PlatformingStage"]
