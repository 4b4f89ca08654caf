"""Running the commands as a user does."""

from importlib import import_module

from typer.testing import CliRunner


def run(program, *arguments):
    module = "railops.commands.main" if program == "railops" else f"{program}.cli"
    return CliRunner().invoke(import_module(module).app, list(map(str, arguments)), catch_exceptions=False)


def error_of(result):
    """The one line that a refused command prints."""
    assert result.exit_code == 2, result.output
    (line,) = [line for line in result.stderr.splitlines() if line.startswith("error: ")]
    return line
