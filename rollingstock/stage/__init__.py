"""From the timetable to instances, and from their plans back into it."""

from rollingstock.stage.stage import RollingStockStage

__all__ = ["RollingStockStage"]
