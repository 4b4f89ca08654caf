"""Import paths of earlier releases, which keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

_ALLOCATION, _RESOURCES = "railops.timetabling.allocation", "railops.timetabling.resources"
_PLANNING = ("batch", "folder", "pipeline", "replanning", "scenario", "sources", "stages")

MODULES = {
    **{f"railops.{name}": f"railops.planning.{name}" for name in _PLANNING},
    **{f"railops.timetabling.{name}": f"{_ALLOCATION}.{name}" for name in ("generate", "instance", "line", "plan")},
    **{f"railops.sbb.{name}": f"{_RESOURCES}.{name}" for name in ("instance", "plan")},
    "railops.cli": "railops.commands.main",
    "railops.formats.sbb": f"{_RESOURCES}.sbb",
    "railops.formats.ttplib": f"{_ALLOCATION}.ttplib",
    "railops.problem": "railops.solving.problem",
    "railops.sbb": _RESOURCES,
}
NAMES = {
    **{f"railops.timetabling.{name}": _ALLOCATION for name in ("METHODS", "Instance", "Plan", "check", "solve")},
    "railops.timetable.read_timetable": "railops.formats.timetable",
}
"""Names that have left a package which is still there, and the modules that now hold them."""


def moved_from(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that names have left."""

    def find(name: str) -> Any:
        new_home = NAMES.get(f"{package}.{name}")
        if new_home is None:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(import_module(new_home), name)

    return find


class MovedModules:
    """An import hook. An old path gives the very module of the new one, so that no class exists twice."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        program = f"import runpy; runpy.run_module({MODULES[name]!r}, run_name='__main__', alter_sys=True)"
        return compile(program, name, "exec")


def keep_old_paths() -> None:
    sys.meta_path.insert(0, MovedModules())
