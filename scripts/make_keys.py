"""Write docs/keys.md from the study's schema and the docstrings of its keys."""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from hazard.schema import Section
from hazard.study.mapped.keys import Mapped
from hazard.study.models import Member
from hazard.study.schema import Study

PAGE = Path(__file__).parents[1] / "docs" / "keys.md"
_HEAD = """# Study keys

`python scripts/make_keys.py` makes this page from the schema. [Studies](studies.md) explains how to
write and override them. Where a key takes a list, one value will usually do.
"""
_WORDS = {
    "string": "text",
    "boolean": "true, false",
    "integer": "whole number",
    "object": "mapping",
}
# Keys that are checked in another form than they are written in.
_AS_TYPED = {("catalog", "columns"): "by name: text"}
_LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_LIMITS |= dict(
    zip(["minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum"], "≥>≤<", strict=True)
)


def _sections(
    kind: object, key: str, found: dict[type[Section], str], owner: str = ""
) -> dict[type[Section], str]:
    """Find every section, each with a title: the key that first leads to it."""
    if not (inspect.isclass(kind) and issubclass(kind, Section)):
        for part in get_args(kind):
            _sections(part, key, found, owner)
    elif kind not in found:
        tags = get_args(kind.model_fields["type"].annotation) if "type" in kind.model_fields else ()
        title = f"{key}: {tags[0]}" if len(tags) == 1 else key
        # Titles are anchors, so no two may be the same.
        found[kind] = f"{title} of {owner}" if title in found.values() else title
        for name, field in kind.model_fields.items():
            _sections(field.annotation, name, found, found[kind])
    return found


def _meanings(kind: type) -> dict[str, str]:
    """The docstrings of a section's keys, in the order of the source, its own keys first."""
    found: dict[str, str] = {}
    for base in kind.__mro__[: kind.__mro__.index(Section)]:
        body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body
        for key, after in pairwise(body):
            if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr):
                found.setdefault(
                    key.target.id, " ".join(after.value.value.split()).removesuffix(".")
                )
    return found


def _values(schema: dict[str, Any], titles: dict[str, str]) -> str:
    if "$ref" in schema:
        title = titles[schema["$ref"].rpartition("/")[2]]
        return f"[{title}](#{title.replace(':', '').replace(' ', '-')})"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        found = (_values(schema | {"anyOf": [], "oneOf": []} | c, titles) for c in choices)
        return ", ".join(filter(None, found))
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    kind = schema.get("type", "any")
    if kind == "array":
        if parts := schema.get("prefixItems"):
            return f"[{', '.join(_part(part) for part in parts)}]"
        return f"list of {_values(schema['items'], titles)}"
    if kind == "object" and "additionalProperties" in schema:
        each = schema["additionalProperties"]
        return f"by name: {'any' if each is True else _values(each, titles)}"
    limits = [f"{sign} {schema[name]:,.10g}" for name, sign in _LIMITS.items() if name in schema]
    word = "path" if schema.get("format") == "path" else _WORDS.get(kind, kind)
    return "" if kind == "null" else " ".join([word, *limits])


def _part(schema: dict[str, Any]) -> str:
    """Of a list of fixed length. The key's meaning says what each is."""
    kinds = [own.get("type", "any") for own in schema.get("anyOf", [schema])]
    return _WORDS.get(kinds[0], kinds[0]) + " or none" * ("null" in kinds)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if field.default_factory or value is None or value in ((), {}, ""):
        return ""
    if isinstance(value, tuple) and len(value) > 6:
        return f"{len(value)} from {value[0]:g} to {value[-1]:g}"
    return f"`{json.dumps(value).replace(chr(34), '')}`"


def _lines() -> Iterator[str]:
    sections = _sections(Mapped, "mapped sources", _sections(Study, "study", {}))
    sections[Member] = "model"
    titles = {kind.__name__: title for kind, title in sections.items()}
    schema = Study.model_json_schema()
    schema["$defs"]["Mapped"] = Mapped.model_json_schema()
    for kind, title in sections.items():
        keys = schema["$defs"].get(kind.__name__, schema)["properties"]
        meanings = _meanings(kind)
        if missing := keys.keys() - meanings.keys() - {"type"}:
            raise ValueError(f"{kind.__name__} has no docstring for {missing}")
        yield f"## {title}\n\n| Key | Values | Default | Meaning |\n|---|---|---|---|"
        for name, meaning in (dict.fromkeys(keys.keys() & {"type"}, "") | meanings).items():
            values = _AS_TYPED.get((title, name)) or _values(keys[name], titles)
            if not values:  # it is inherited, and this section takes nothing for it
                continue
            default = _default(kind.model_fields[name])
            yield f"| `{name}` | {values} | {default} | {meaning} |"
        yield ""


def page() -> str:
    return "\n".join([_HEAD, *_lines()])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
