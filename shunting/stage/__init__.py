"""From the timetable to instances, and from their plans back into it."""

from shunting.stage.stage import ShuntingStage

__all__ = ["ShuntingStage"]
