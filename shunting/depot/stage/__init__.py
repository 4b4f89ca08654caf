"""From the circulation's layovers to a depot's instance, and from its plan back to links between units."""

from shunting.depot.stage.stage import DepotStage

__all__ = ["DepotStage"]
