"""What a catalogue's file may leave unsaid, and its user can say."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from hazard.schema import Number, Section


def _items(mapping: object) -> object:
    return tuple(mapping.items()) if isinstance(mapping, dict) else mapping


Headers = Annotated[tuple[tuple[str, str], ...], BeforeValidator(_items)]
DepthUnit = Literal["km", "m"]
Direction = Literal["down", "up"]
DateOrder = Literal["dmy", "mdy"]
UtcOffset = Annotated[Number, Field(ge=-12, le=14)]


class Conventions(Section):
    """The keys of a `catalog` section that bear on reading."""

    columns: Headers = ()
    depth_unit: DepthUnit | None = None
    depth_positive: Direction | None = None
    date_order: DateOrder | None = None
    utc_offset_hours: UtcOffset | None = None
