"""`KEY=VALUE` arguments, in Hydra's grammar.

Hydra is imported where it is used, so that plain numbers and words need not wait for it.
"""

import json
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate, islice
from typing import TYPE_CHECKING, Any

from hazard.errors import InputError
from hazard.keys import DELETE
from hazard.study import groups
from hazard.study.yaml_nodes import MAX_NESTING

if TYPE_CHECKING:
    from hydra.core.override_parser.types import Override as Parsed
    from hydra.core.override_parser.types import RangeSweep

MAX_CHOICES = 10_000

_KEY = re.compile(r"[\w-]+(\.[\w-]+)*")
_SPECTRAL = re.compile(r"""(?<!['"\w])(SA\([\d.]+\))""", re.IGNORECASE)
_AS_TYPED = re.compile(r"output|(.*[._])?(file|name)")
# What Hydra reads as JSON does, and what it leaves as text.
_LITERAL = re.compile(r"true|false|null|-?(0|[1-9]\d*)(\.\d+)?(e-?[1-9]\d*)?", re.ASCII)
_WORD = re.compile(r"(?!(true|false|null|inf|nan)$)[a-z]\w*", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Override:
    """One argument: as it was typed, its dotted key, and its value or `DELETE`."""

    text: str
    key: str
    value: Any


def key_of(text: str) -> str:
    """Give an override's key, without Hydra's marks. Of `GROUP@PACKAGE` it is the package.

    Examples
    --------
    >>> key_of("+sites.vs30=760")
    'sites.vs30'
    """
    left, equals, _ = text.partition("=")
    key = left[1:] if left.startswith("~") else left.lstrip("+")
    if "@" in key:
        group, _, key = key.partition("@")
        of_source = group in groups.SOURCE_GROUPS and re.fullmatch(
            rf"sources\.[\w-]+\.{group}", key
        )
        if not (of_source or (key == group and group in groups.SECTION_GROUPS)):
            raise InputError(
                f"override '{text}': as Hydra's GROUP@PACKAGE, a '{group}' cannot go to {key}; "
                "write the key that takes the value, "
                "such as gmm.interface=zhao_2006 or sources.NAME.slab=watana_planes"
            )
    if equals and left.startswith("~"):
        raise InputError(f"override '{text}': a removal takes no value; write {left}")
    return key


def parse(text: str) -> Override:
    """Read `KEY=VALUE` or `~KEY`. A leading `+` is never needed: the schema knows every key.

    Examples
    --------
    >>> parse("imts=[PGA,SA(1.0)]").value
    ['PGA', 'SA(1.0)']
    """
    left, equals, right = text.partition("=")
    key = key_of(text)
    if key.startswith(("hydra.", "hydra/")):
        raise InputError(f"override '{text}': Hydra's own keys are for sweeps; add -m")
    if not _KEY.fullmatch(key) or not (equals or left.startswith("~")):
        raise InputError(f"'{text}' is not an override; write KEY=VALUE, such as sites.vs30=1080")
    value = DELETE if left.startswith("~") else _value(text, key, right)
    return Override(text=text, key=key, value=value)


def choices(text: str) -> list[str]:
    """List the overrides that one stands for in a sweep: itself, unless it has several values.

    Examples
    --------
    >>> choices("sites.vs30=range(400,900,400)")
    ['sites.vs30=400', 'sites.vs30=800']
    """
    from hydra.core.override_parser.types import Glob, RangeSweep

    left, _, right = text.partition("=")
    key = key_of(text)
    if key == "output" or left.startswith("~"):
        return [text]
    between_commas = [f"{left}={value}" for value in right.split(",")]
    as_typed = key == "study" or _AS_TYPED.fullmatch(key)
    if as_typed and not right.startswith(("[", "'", '"', "choice(", "glob(")):
        return between_commas
    parsed = _by_hydra(right, key)
    if parsed is None:
        return between_commas if _depth(right) == 0 else [text]
    if not parsed.is_sweep_override():
        return [text]
    if not parsed.is_discrete_sweep():
        raise InputError(f"override '{text}': list the values, or use range(start,stop,step)")
    sweep = parsed.value()
    if isinstance(sweep, RangeSweep):
        _step_in_decimals(text, sweep)
    if isinstance(sweep, Glob):
        values = sweep.filter(groups.options(key))
    else:
        values = list(islice(parsed.sweep_string_iterator(), MAX_CHOICES + 1))
    if not 0 < len(values) <= MAX_CHOICES:
        raise InputError(f"override '{text}': a sweep takes from 1 to {MAX_CHOICES:,} values")
    return [f"{left}={value}" for value in values]


def _step_in_decimals(text: str, sweep: "RangeSweep") -> None:
    """In binary, three steps of 0.1 from 0.8 fall short of 1.1, which a range then includes."""
    numbers = {name: getattr(sweep, name) for name in ("start", "stop", "step")}
    if not sweep.step or not all(abs(number) < math.inf for number in numbers.values()):
        raise InputError(f"override '{text}': a range takes finite numbers and a step other than 0")
    for name, number in numbers.items():
        if isinstance(number, float):
            # Not every digit, since Hydra's `sort` has already added to them in binary.
            setattr(sweep, name, Decimal(f"{number:.14g}"))


def labels(texts: list[str]) -> list[Any]:
    """Give a coordinate for overrides of one key: numbers if all are, and otherwise text.

    Examples
    --------
    >>> labels(["calc.truncation=3", "calc.truncation=null"])
    ['3', 'null']
    """
    found = [parse(text).value for text in texts]
    if not all(isinstance(value, int | float) for value in found):
        found = [
            value if isinstance(value, str) else text.partition("=")[2]
            for value, text in zip(found, texts, strict=True)
        ]
    if len(set(found)) < len(found):
        raise InputError(f"{key_of(texts[0])}: a value is listed twice in the sweep")
    return found


def quoted(text: str) -> str:
    """Write `text` as a value that Hydra takes for plain text."""
    from hydra.core.override_parser.types import Quote, QuotedString

    return QuotedString(text.replace("${", "\\${"), Quote.single).with_quotes()


def _value(text: str, key: str, typed: str) -> Any:
    # Paths and names hold spaces, commas, brackets and accents, which the grammar would refuse.
    if _AS_TYPED.fullmatch(key) and typed[:1] not in "['\"" and typed != "null":
        return typed
    if _LITERAL.fullmatch(typed):
        return json.loads(typed)
    if _WORD.fullmatch(typed):
        return typed
    parsed = _by_hydra(typed, key)
    if parsed is None:
        if typed[:1] not in "[{'\"":
            return typed
        raise InputError(
            f"override '{text}': cannot read the value; close every bracket, "
            "and put text with unusual characters in quotes"
        )
    if parsed.is_sweep_override():
        raise InputError(
            f"override '{text}': write a list as [a,b] and a decimal with a point; "
            "to compare several values, make them a set under logic_tree, or add -m"
        )
    return parsed.value()


def _by_hydra(typed: str, key: str) -> "Parsed | None":
    """None if the value is not in its grammar."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    if _depth(typed) > MAX_NESTING:
        raise InputError(f"override of {key}: its brackets go over {MAX_NESTING} levels deep")
    try:
        return OverridesParser.create().parse_override("key=" + _SPECTRAL.sub(r"'\1'", typed))
    except HydraException:
        return None


def _depth(typed: str) -> int:
    return max(accumulate((c in "[{(") - (c in "]})") for c in typed), default=0)
