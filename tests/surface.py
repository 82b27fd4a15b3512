"""The public interface as lines of `subject: fact`, and the lines that would break its users."""

import argparse
import contextlib
import csv
import importlib
import inspect
import io
import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import xarray as xr

import hazard
import hazard.accessor
from hazard.cli import main
from hazard.study.schema import Study

MODULES = (
    "hazard",
    "hazard.catalog",
    "hazard.location",
    "hazard.occurrence",
    "hazard.plots",
    "logic_trees",
)
EXISTS = "exists"
NEEDS = "needs "
CHOICE = "may be "
ANY_CHOICE = "may be any text"
DEFAULT = "is by default "
# Its default follows from other keys. The recorded curves and stores hold it to that.
DERIVED = DEFAULT + "null"


def surface() -> list[str]:
    facts = [*_python(), *_command("hazard", _parser()), *_study_keys(), *_groups(), *_models()]
    return list(dict.fromkeys(f"{subject}: {fact}" for subject, fact in facts))


def breaks(released: list[str], present: list[str]) -> list[str]:
    """What is gone or changed, and what an old subject newly needs. Additions break nothing."""
    then = {tuple(line.split(": ", 1)) for line in released}
    now = {tuple(line.split(": ", 1)) for line in present}
    found = []
    for subject, fact in sorted(then - now):
        widened = fact.startswith(CHOICE) and (subject, ANY_CHOICE) in now
        derived = fact.startswith(DEFAULT) and (subject, DERIVED) in now
        if not (fact.startswith(NEEDS) or fact == DERIVED or widened or derived):
            found.append(f"no longer true: {subject}: {fact}")
    for subject, fact in sorted(now - then):
        if fact.startswith(NEEDS) and (subject, EXISTS) in then:
            found.append(f"newly true: {subject}: {fact}")
    return found


Facts = Iterator[tuple[str, str]]


def _python() -> Facts:
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield from _object(f"{module.__name__}.{name}", getattr(module, name))
    yield from _members("dataset.hazard", xr.Dataset.hazard)


def _object(subject: str, thing) -> Facts:
    yield subject, EXISTS
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        for base in thing.__mro__[1:-2]:
            yield subject, f"is a {base.__name__}"
    elif hasattr(thing, "model_fields"):
        # Pydantic changes the signature once it has checked a value. The keys are listed below.
        yield from _parameters(subject, partial(thing.__init__, None))
    elif inspect.isclass(thing) or inspect.isroutine(thing):
        yield from _parameters(subject, thing)
    if inspect.isclass(thing):
        yield from _members(subject, thing)


def _members(subject: str, kind: type) -> Facts:
    ours = [base for base in kind.__mro__ if base.__module__.startswith(MODULES)]
    for name in sorted({name for base in ours for name in vars(base)}):
        if not name.startswith(("_", "model_")):
            yield from _object(f"{subject}.{name}", getattr(kind, name, None))


def _parameters(subject: str, function) -> Facts:
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        name = parameter.name
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield subject, f"takes {parameter.kind.description} arguments"
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield subject, f"takes {name} by name"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield subject, f"takes {name} at position {position}"
        if parameter.default is parameter.empty:
            yield subject, NEEDS + name
        else:
            yield subject, f"has {name}={parameter.default!r}"


def _parser() -> argparse.ArgumentParser:
    """The command's own parser, caught as it is about to read its arguments."""
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse, contextlib.suppress(SystemExit):
        main([])
    return parse.call_args.args[0]


def _command(subject: str, parser: argparse.ArgumentParser) -> Facts:
    yield subject, EXISTS
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from _command(f"{subject} {name}", subparser)
        elif not isinstance(action, argparse._HelpAction):
            for name in action.option_strings or [f"argument {positionals.index(action)}"]:
                if action.required and action.nargs != "*":
                    yield subject, NEEDS + name
                yield from _argument(f"{subject} {name}", action)


def _argument(subject: str, action: argparse.Action) -> Facts:
    yield subject, f"takes {1 if action.nargs is None else action.nargs} value(s)"
    if action.default is not None:
        yield subject, f"has the default {action.default}"
    for choice in action.choices or ():
        yield subject, f"{CHOICE}{choice}"
    if action.choices is None and action.type is None and action.nargs != 0:
        yield subject, ANY_CHOICE


def _study_keys() -> Facts:
    schema = Study.model_json_schema()
    # A region may have any name, so a test runs the keys under `gmm` instead.
    schema["properties"]["gmm"] = {}
    yield from _key("study", schema, schema["$defs"])


def _key(subject: str, schema: dict, sections: dict) -> Facts:
    """`*` stands for a name or a place in a list, and `<fault>` for a section of that type."""
    if "$ref" in schema:
        schema = schema | sections[schema["$ref"].rpartition("/")[2]]
    keys = schema.get("properties", {})
    if "default" in schema:
        yield (
            subject,
            DEFAULT + json.dumps(None if schema["default"] == "auto" else schema["default"]),
        )
    if "const" in keys.get("type", {}):
        subject += f"<{keys['type']['const']}>"
    if keys:
        yield subject, EXISTS
    for choice in schema.get("enum", ()):
        yield subject, f"{CHOICE}{choice}"
    if schema.get("type") == "string" and not schema.keys() & {"enum", "const"}:
        yield subject, ANY_CHOICE
    for name in schema.get("required", ()):
        yield subject, NEEDS + name
    for name, key in keys.items():
        yield f"{subject}.{name}", EXISTS
        yield from _key(f"{subject}.{name}", key, sections)
    for alternative in [*schema.get("anyOf", ()), *schema.get("oneOf", ())]:
        yield from _key(subject, alternative, sections)
    for entries in (schema.get("items"), schema.get("additionalProperties")):
        if isinstance(entries, dict):
            yield from _key(f"{subject}.*", entries, sections)


def _groups() -> Facts:
    package = Path(hazard.__file__).parent
    conf = package / "conf" if (package / "conf").is_dir() else package.parent / "conf"
    for path in sorted(conf.glob("*/*.yaml")):
        yield f"group {path.parent.name}", CHOICE + path.stem


def _models() -> Facts:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        main(["models", "--csv", f"{folder}/models.csv"])
        rows = list(csv.DictReader(Path(folder, "models.csv").read_text("utf-8").splitlines()))
    for row in rows:
        yield f"model {row['model']}", f"is for {row['region']}"
