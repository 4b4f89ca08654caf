import os

import pytest
from hypothesis import HealthCheck, settings

from tests.scenarios import planned

settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", max_examples=2000, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's output folder. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("demo") / "out"
    planned("demo", "-o", folder)
    return folder
