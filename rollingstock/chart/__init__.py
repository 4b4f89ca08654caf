"""The rolling-stock section of a report."""

from rollingstock.chart.report import section

__all__ = ["section"]
