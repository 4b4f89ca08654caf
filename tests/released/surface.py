"""What the packages offer, in the words of names.txt and commands.txt."""

import inspect
from importlib import import_module

import typer

PROGRAMS = ("railops", "rollingstock", "platforming", "shunting")


def parameters(offered):
    """In order. A trailing ? marks one that may be left out, and * stands before those that need their name."""
    is_own = getattr(offered, "__module__", "").partition(".")[0] in PROGRAMS
    if not (is_own and (inspect.isclass(offered) or inspect.isfunction(offered))):
        return []
    if hasattr(offered, "__pydantic_fields__"):
        return ["*", *(name + "?" * (not field.is_required()) for name, field in offered.__pydantic_fields__.items())]
    try:
        listed = inspect.signature(offered).parameters.values()
    except ValueError:  # an exception that adds nothing to a built-in one
        return []
    words = []
    for parameter in listed:
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            words.append(parameter.name + "?" * (parameter.default is not parameter.empty))
    return words


def commands():
    """Each command's flags."""
    found = {}
    waiting = [(program, typer.main.get_command(import_module(f"{program}.cli").app)) for program in PROGRAMS]
    for name, command in waiting:
        found[name] = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        waiting += [(f"{name} {word}", inner) for word, inner in getattr(command, "commands", {}).items()]
    return found
