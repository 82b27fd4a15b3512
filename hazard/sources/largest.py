"""The keys of a distribution's largest magnitude, which a source may have yet to work out."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
)

from hazard.schema import Magnitude, Number, spelt_as

FROM_AREA = "from_area"


def _or_from_area(given: Any, as_number: ValidatorFunctionWrapHandler) -> Any:
    if not (isinstance(given, str) and given[:1].isalpha()):
        return as_number(given)
    if spelt_as(given, [FROM_AREA]) != FROM_AREA:
        raise ValueError(f"found '{given:.40}'; give a magnitude, or on a fault {FROM_AREA}")
    return FROM_AREA


# `Source.in_setting` puts a number in place of the word, before anything is computed.
Largest = Annotated[
    Magnitude,
    WrapValidator(_or_from_area),
    PlainSerializer(lambda given: given, return_type=Any),
    WithJsonSchema({"anyOf": [{"type": "number", "ge": 0, "le": 10}, {"const": FROM_AREA}]}),
]
# Zero is none, so that a tornado knows that branch for the study as written.
Shift = Annotated[
    Annotated[Number, Field(ge=-3, le=3)] | None, AfterValidator(lambda shift: shift or None)
]
