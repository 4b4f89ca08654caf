"""Options of the benchmarks, and the table that they end with."""

import pytest

_ROWS = pytest.StashKey[list]()


def pytest_addoption(parser):
    parser.addoption("--instances", default="", help="A folder of instances to use instead of generated ones.")
    parser.addoption("--seconds", default="20", help="The time limit of each run.")


@pytest.fixture
def rows(request):
    return request.config.stash.setdefault(_ROWS, [])


def pytest_terminal_summary(terminalreporter, config):
    if rows := config.stash.get(_ROWS, []):
        for line in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
            terminalreporter.write_line(f"| {' | '.join(map(str, line))} |")
