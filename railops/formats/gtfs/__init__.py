"""GTFS feeds: one service day in, and the same day out with its blocks."""

from railops.formats.gtfs.day import GtfsDay
from railops.formats.gtfs.reader import read_gtfs
from railops.formats.gtfs.writer import gtfs_zip

__all__ = ["GtfsDay", "gtfs_zip", "read_gtfs"]
