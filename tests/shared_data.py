"""Data that others made. It is not part of the project, so the tests that read it skip when it is absent."""

import os
from pathlib import Path

import pytest


def shared(name):
    path = Path(os.environ.get("RAILOPS_DATA", Path(__file__).parents[2] / "shared")) / name
    if not path.exists():
        pytest.skip(f"{name} is not here; RAILOPS_DATA can name the folder that has it")
    return path
