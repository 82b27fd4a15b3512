"""Building blocks of the study schema. Each part of the product declares its own keys with them."""

import re
from collections.abc import Collection
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from hazard.errors import InputError, suggest
from hazard.keys import lookup, with_texts


def problem(key: str, message: str) -> PydanticCustomError:
    """Make the error that a section raises about one of its keys, so the message can name it."""
    return PydanticCustomError("problem", "{message}", {"key": key, "message": message})


def spelt_as(given: str, choices: Collection[str]) -> str:
    """Give the one choice that differs only in case, or in '-' or ' ' for '_'; else `given`.

    Examples
    --------
    >>> spelt_as("Gardner-Knopoff", ["gardner_knopoff", "none"])
    'gardner_knopoff'
    """
    if given in choices:
        return given

    def plain(word: str) -> str:
        return re.sub(r"[\s_-]+", "_", word.strip().casefold())

    alike = [choice for choice in choices if plain(choice) == plain(given)]
    return alike[0] if len(alike) == 1 else given


def _words(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for part in get_args(annotation) for word in _words(part)]


@cache
def _choices(section: type[BaseModel]) -> dict[str, list[str]]:
    """By key, for those that take one of a few words."""
    fields = section.__pydantic_fields__
    return {key: words for key, field in fields.items() if (words := _words(field.annotation))}


class Section(BaseModel):
    """A mapping in a study file. Frozen, so equal settings hash alike and are computed once."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = cls.__pydantic_fields__
            for key in data:
                if key not in known:
                    raise problem(str(key), f"unknown key; {suggest(key, known)}")
        return data

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, data: Any) -> Any:
        for key, words in _choices(cls).items() if isinstance(data, dict) else ():
            if (given := data.get(key)) is not None and given not in words:
                data = data | {key: with_texts(given, partial(spelt_as, choices=words))}
        return data


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _latitude(value: float) -> float:
    if abs(value) > 90:
        raise ValueError(f"{value:g} is not a latitude; are longitude and latitude swapped?")
    return value


def _longitude(value: float) -> float:
    if abs(value) > 360:
        raise ValueError(f"{value:g} is not a longitude; use degrees in -180..180 or 0..360")
    return value


def _top_first(depths_km: tuple[float, float]) -> tuple[float, float]:
    top_km, bottom_km = depths_km
    if top_km >= bottom_km:
        raise ValueError("give the shallower depth first")
    return depths_km


def listed(value: Any) -> Any:
    """Put a lone value in a list, and leave a list as it is.

    Examples
    --------
    >>> listed("PGA")
    ['PGA']
    """
    return value if isinstance(value, list | tuple) else [value]


def one_or_several(value: Any) -> str:
    """Tell a number from pairs of magnitude and number, and from either by name.

    Examples
    --------
    >>> one_or_several([[5, 100], [8, 300]])
    'pairs'
    """
    if isinstance(value, dict):
        return "each"
    return "pairs" if isinstance(value, list | tuple) else "all"


def _by_rising_magnitude(pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    for (before, _), (after, _) in pairwise(pairs):
        if after <= before:
            raise ValueError(f"M{after:g} follows M{before:g}; list them from the smallest up")
    if not any(value for _, value in pairs):
        raise ValueError("it is zero at every magnitude")
    return pairs


def _shipped(path: Path) -> Path:
    name = str(path).removeprefix(BUILTIN)
    return path.expanduser() if name == str(path) else _DATA / name


def _as_written(path: Path) -> str:
    return BUILTIN + path.name if path.parent == _DATA else str(path)


BUILTIN = "builtin:"
_DATA = Path(__file__).parent / "data"
_DEFAULT_TYPES = ["planes", "gutenberg_richter"]  # of a slab and of an MFD
_KINDS_OF_VALUE = ("all", "pairs", "each")
MAX_DEPTH_KM = 800.0
VS30_RANGE_M_S = (50.0, 4000.0)

# Only keys that end in `file` hold paths: that is how they come to be relative to the study file.
File = Annotated[Path, AfterValidator(_shipped), PlainSerializer(_as_written)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=1)]
Positive = Annotated[Number, Field(gt=0)]
Weight = Annotated[Number, Field(ge=0, le=1)]
Latitude = Annotated[Number, AfterValidator(_latitude)]
Longitude = Annotated[Number, AfterValidator(_longitude)]
Depth = Annotated[Number, Field(ge=0, le=MAX_DEPTH_KM)]
Magnitude = Annotated[Number, Field(ge=0, le=10)]
Vs30 = Annotated[Number, Field(ge=VS30_RANGE_M_S[0], le=VS30_RANGE_M_S[1])]
Outline = Annotated[tuple[tuple[Longitude, Latitude], ...], Field(min_length=3)]
DepthRange = Annotated[tuple[Depth, Depth], AfterValidator(_top_first)]

BY_MAGNITUDE = Field(min_length=2, max_length=1000), AfterValidator(_by_rising_magnitude)

S = TypeVar("S", bound=Section)


class BadKey(InputError):
    """Bad input at a dotted key, whose file and line are yet to be added."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key = key
        self.reason = reason


def checked(section: type[S], values: dict[str, Any]) -> S:
    """Check plain values, and give them as a section.

    Raises
    ------
    BadKey
        For the first thing wrong, with its key within `values`.

    Examples
    --------
    >>> class Site(Section):
    ...     vs30: Vs30
    >>> checked(Site, {"vs30": 760})
    Site(vs30=760.0)
    """
    try:
        return section.model_validate(values)
    except ValidationError as errors:
        error = errors.errors()[0]
    parts = _users_parts(error, values)
    context = error.get("ctx", {})
    if error["type"] == "problem":
        parts.append(context["key"])
    elif error["type"] == "union_tag_invalid":
        parts.append("type")
    raise BadKey(".".join(parts), _reason(error))


def _users_parts(error: ErrorDetails, values: dict[str, Any]) -> list[str]:
    """Pydantic's path also names the chosen members of unions, which are no keys of the user's."""
    parts: list[str] = []
    for position, part in enumerate(map(str, error["loc"])):
        parent = lookup(values, ".".join(parts)) if parts else values
        stated_type = lookup(parent, "type")
        tags = [stated_type] if stated_type else _DEFAULT_TYPES
        is_tag = part in tags or part in _KINDS_OF_VALUE
        is_key = not is_tag or lookup(parent, part) is not None
        if is_key and (position == 0 or isinstance(parent, dict | list | tuple)):
            parts.append(part)
    return parts


def _reason(error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    found = error["input"]
    match error["type"]:
        case "problem":
            return context["message"]
        case "value_error":
            return str(context["error"])
        case "missing":
            return "is missing" if isinstance(error["loc"][-1], str) else "too few values"
        case "union_tag_not_found":
            return "needs a type"
        case "union_tag_invalid" if context["tag"] == "None":
            return "is empty"
        case "literal_error" | "union_tag_invalid":
            choices = re.findall(r"'(\w+)'", context.get("expected") or context["expected_tags"])
            found = context.get("tag", found)
            return f"'{found}' is not known; {suggest(found, choices)}"
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"found {found!r:.60}, but it should hold keys and values"
    should = error["msg"].replace("Input should", "it should").replace("valid tuple", "list")
    should = should.replace("Tuple", "the list").replace(" after validation", "")
    return f"found {found!r:.60}, but {should}"
