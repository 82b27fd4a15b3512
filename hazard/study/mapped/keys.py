"""The keys that a block has beside those of its faults or zones."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hazard.schema import File, Number, Section, listed
from hazard.study.mapped.values import Estimate

Headers = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: () if given is None else listed(given))
]


def _by_key(estimate: Any) -> Any:
    if isinstance(estimate, str):
        raise ValueError(f"say of which key, as in estimate: {{slip_rate_mm_yr: {estimate}}}")
    return estimate


class Mapped(Section):
    type: Literal["fault", "area"]
    file: File
    """[GIS features](gis.md), each a source. The block's other keys are their defaults."""
    layer: str | None = None
    """Of a GeoPackage or a zip; by default the only one with lines, or with polygons."""
    crs: str | None = None
    """Such as `EPSG:32717`; by default the file's own."""
    columns: dict[str, Headers] = Field({})
    """Our keys to its attributes, such as `{dip: buzamiento}`. Of several, the first that is not
    empty counts; null reads none."""
    where: dict[str, Annotated[tuple[Any, ...], BeforeValidator(listed)]] = Field({})
    """Only the features with these values, such as `{slip_type: [Reverse, Thrust]}`."""
    estimate: Annotated[dict[str, Estimate], BeforeValidator(_by_key)] = Field({})
    """For each key, which of `(preferred, min, max)` is taken; by default the first."""
    join_km: Annotated[Number, Field(ge=0, le=20)] | None = None
    """A fault's parts are joined if their ends are this near, by default 0.1."""
    unusable: Literal["drop"] | None = None
    """Leave out the features that cannot be used, however many, with only a note in the log."""
