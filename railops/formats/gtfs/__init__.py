"""GTFS feeds: one service day or several in, and the same out with their blocks."""

from railops.formats.gtfs.day import GtfsDay
from railops.formats.gtfs.reader import read_gtfs
from railops.formats.gtfs.writer import gtfs_zip

__all__ = ["GtfsDay", "gtfs_zip", "read_gtfs"]
