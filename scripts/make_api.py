"""Write docs/api.md from the signatures and docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

import hazard
import hazard.accessor
import logic_trees
from hazard.catalog.planes import PlaneFit
from hazard.catalog.weichert import Recurrence
from hazard.location.hypocentres import Locations
from hazard.location.speed_ratio import Wadati
from hazard.schema import Section

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
_HEAD = """# Python reference

`python scripts/make_api.py` makes this page from the docstrings. The examples take `hazard` and
`np` (NumPy) as imported, and `run` as the result of `hazard.run("watana")`.
"""
_PACKAGES = (hazard, hazard.catalog, hazard.location, hazard.occurrence, hazard.plots, logic_trees)
# Users never import these classes, but public functions return them.
_RESULTS = {"hazard.location": (Locations, Wadati), "hazard.catalog": (PlaneFit, Recurrence)}


def public() -> dict[str, dict[str, object]]:
    """Each namespace's functions, classes and methods, by the names that users write."""
    found = {}
    for package in _PACKAGES:
        names = {name: getattr(package, name) for name in package.__all__}
        names |= {kind.__name__: kind for kind in _RESULTS.get(package.__name__, ())}
        found[package.__name__] = own = {}
        for name, value in names.items():
            if not inspect.ismodule(value):
                own[name] = value
                own |= {f"{name}.{key}": member for key, member in _members(value).items()}
        if package is hazard:
            found["dataset.hazard"] = _members(xr.Dataset.hazard)
    return found


def _members(value: object) -> dict[str, object]:
    """Public methods and properties, with those inherited from a class of the same module."""
    kind = value if inspect.isclass(value) else type(value)
    if kind.__module__ == "builtins":
        return {}
    return {
        name: getattr(kind, name)
        for base in reversed(kind.__mro__)
        if base.__module__ == kind.__module__
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }


def arguments(value: object) -> list[inspect.Parameter] | None:
    """What a user passes, without annotations. None for what users do not call."""
    if not callable(value) or any(value in kinds for kinds in _RESULTS.values()):
        return None
    if inspect.isclass(value) and issubclass(value, Exception):
        return None
    if inspect.isclass(value) and issubclass(value, Section):
        value.model_rebuild()  # a section has no signature until its first use
    return [
        argument.replace(annotation=argument.empty)
        for argument in inspect.signature(value).parameters.values()
        if argument.name != "self"
    ]


def _section(value: object, heading: str) -> str:
    text = inspect.getdoc(value) or ""
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.DOTALL | re.MULTILINE)
    return found[1].rstrip() if found else ""


def entries(value: object, heading: str) -> dict[str, str]:
    """One section of a NumPy-style docstring: each entry's names, and its meaning on one line."""
    found = {}
    for head, body in re.findall(r"^(\S.*)((?:\n+ .*)*)", _section(value, heading), re.MULTILINE):
        names, _, kind = head.partition(" : ")
        meaning = " ".join(body.split())
        # A set of choices is written in place of a type.
        choices = re.match(r"\{(.*)\}", kind)
        found[names] = f"{choices[1]}. {meaning}" if choices else meaning
    return found


def _lines(names: dict[str, object]) -> Iterator[str]:
    described: dict[str, str] = {}
    for name, value in names.items():
        text = inspect.getdoc(value) or ""
        owner, _, member = name.rpartition(".")
        # The renewal models share their methods, which are described once.
        if owner and described.setdefault(member + text, name) != name:
            yield f"`{name}` is as `{described[member + text]}`.\n"
            continue
        taken = arguments(value)
        signature = "" if taken is None else inspect.Signature(taken)
        yield f"### {name}\n"
        if signature:
            yield f"`{name}{signature}`\n"
        yield re.split(r"^\w+\n-+$", text, flags=re.MULTILINE)[0].rstrip() + "\n"
        listed = entries(value, "Parameters") | entries(value, "Attributes")
        yield from (f"- `{key}`: {meaning}" for key, meaning in listed.items())
        if listed:
            yield ""
        for heading in ("Returns", "Raises"):
            for key, meaning in entries(value, heading).items():
                yield f"{heading} `{key}`{': ' * bool(meaning)}{meaning}\n"
        for part in filter(None, _section(value, "Examples").split("\n\n")):
            yield f"```pycon\n{part}\n```\n" if part.startswith(">>>") else f"{part}\n"


def page() -> str:
    lines = [_HEAD]
    for namespace, names in public().items():
        lines += [f"## {namespace}\n", *_lines(names)]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
