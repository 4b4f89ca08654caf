"""What the three planning problems share: the timetable, the network core, solving, files and reports."""

from railops.errors import InputError, OutputError
from railops.moved import keep_old_paths

__version__ = "0.1.0"
__all__ = ["InputError", "OutputError", "__version__"]

keep_old_paths()
