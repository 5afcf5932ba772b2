"""The public interface as lines of text. Run as a program, this adds new ones to the record and writes the stub."""

import dataclasses
import inspect
import sys
from pathlib import Path
from typing import get_args, get_type_hints

from typer.main import get_command

import recon
from recon.cli.commands import app

RECORD = Path(__file__).with_name("interface.txt")
STUB = Path(recon.__file__).with_suffix(".pyi")
CASE = ("name", "path", "table", "setting")  # its other attributes are internal


def present():
    """What each line names, and what a caller relies on there."""
    found = dict(_commands("recon", get_command(app)))
    for module in (recon, recon.filters):
        for name in getattr(module, "__all__", ()):
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    return found


def recorded():
    return dict(line.split(": ", 1) for line in RECORD.read_text("utf-8").splitlines())


def breaks(before, now):
    """The changes that could stop a program that was written against `before`."""
    changed = [f"{key}: was {was}; is {now.get(key, 'gone')}" for key, was in before.items() if now.get(key) != was]
    demanded = [key for key in now.keys() - before.keys() if now[key].endswith("required")]
    return changed + [f"{key}: is new and required" for key in sorted(demanded) if key.rpartition(" ")[0] in before]


def stub():
    homes = sorted((getattr(recon, name).__module__, name) for name in recon.__all__)
    lines = [f"from {home} import {name} as {name}" for home, name in [("recon", "filters"), *homes]]
    heading = "# Written by `make interface`, for type checkers: the names themselves are loaded on first use."
    return "\n".join([heading, *lines, "", "__version__: str", ""])


def _described(key, thing):
    if not inspect.isclass(thing):
        return {key: "function"} | _arguments(key, thing)
    if issubclass(thing, Exception):
        return {key: f"a kind of {thing.__base__.__name__}"}
    if issubclass(thing, tuple):
        return {key: "named tuple"} | _arguments(key, thing)
    found, names = {key: "class"}, [each.name for each in dataclasses.fields(thing)] + dir(thing)
    for name in (name for name in names if name[0] != "_" and (thing is not recon.Case or name in CASE)):
        member = getattr(thing, name, None)
        found |= _described(f"{key}.{name}", member) if callable(member) else {f"{key}.{name}": "attribute"}
    return found


def _arguments(key, function):
    found = {}
    for number, each in enumerate((x for x in inspect.signature(function).parameters.values() if x.name != "self"), 1):
        how = f"keyword or position {number}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
        found[f"{key} {each.name}"] = f"{how}, {'required' if each.default is each.empty else repr(each.default)}"
    return found


def _commands(key, command):
    yield key, "command"
    for number, each in enumerate(command.params, 1):
        default = each.default.as_posix() if isinstance(each.default, Path) else each.default
        need = "required" if each.required else repr(default)
        if each.param_type_name == "argument":
            yield f"{key} <{number}>", f"{'one' if each.nargs == 1 else 'several'}, {need}"
        else:
            value = "flag" if each.is_flag else f"{'repeated ' * each.multiple}{_value(command, each.name)}"
            yield from ((f"{key} {flag}", f"{value}, {need}") for flag in each.opts + each.secondary_opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{key} {name}", inner)


def _value(command, name):
    """By the function's annotation, because releases of Typer describe a type in different ways."""
    hint = get_type_hints(inspect.unwrap(command.callback))[name]
    kinds = {hint, *get_args(hint)}
    return "whole number" if int in kinds else "number" if float in kinds else "text"


if __name__ == "__main__":
    now = present()
    if broken := breaks(recorded(), now):
        sys.exit("\n".join(["These changes would break users' programs:", *broken]))
    RECORD.write_text("".join(f"{key}: {now[key]}\n" for key in sorted(now)), "utf-8")
    STUB.write_text(stub(), "utf-8")
