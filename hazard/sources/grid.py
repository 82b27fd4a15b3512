"""A source given as a table of cells, or as a grid of the USGS national model."""

import re
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hazard.arrays import Floats
from hazard.errors import InputError, warn
from hazard.geometry import places
from hazard.geometry.places import Spare
from hazard.schema import MAX_DEPTH_KM, File, problem
from hazard.sources.a_values import rate_of_unit_a
from hazard.sources.base import AnySlab, Layered, OffSlab, ShiftSigma
from hazard.sources.cell_mfd import CellGutenbergRichter, CellMfd, CellTable
from hazard.sources.cells import Cells, LeftOut
from hazard.sources.mfd import GutenbergRichter, OneMfd, exponential_by_default
from hazard.tables import Inputs, Table, markup, parse_file
from hazard.tables.reader import parse_table

GridMfd = Annotated[
    OneMfd | CellMfd, Field(discriminator="type"), BeforeValidator(exponential_by_default)
]

_Exponential = GutenbergRichter | CellGutenbergRichter


class _Column(NamedTuple):
    name: str  # ours
    header: str
    lowest: float
    highest: float
    hint: str = ""
    optional: bool = False


def _rates(name: str, header: str, what: str = "events a year") -> _Column:
    return _Column(name, header, 0, np.inf, f"; give {what}, not a logarithm")


def _slopes(header: str, optional: bool = False) -> _Column:
    return _Column(header, header, 0.01, 3, "; give b as a positive number", optional)


class _Content(NamedTuple):
    lon: Floats
    lat: Floats
    columns: dict[str, Floats]
    of_a: bool  # whether the column "rate" holds 10^a
    spare: list[Spare]


class GridSource(Layered):
    type: Literal["grid"]
    mfd: GridMfd  # type: ignore[assignment]
    """Its magnitudes: one distribution, or one for each cell."""
    file: File
    """A table of `lon`, `lat`, depth and rate, or a USGS grid."""
    rate_column: str = "rate"
    """Events a year, over the whole of `mfd`."""
    ten_to_a_column: str | None = None
    """In its place, the USGS's 10^a: 10^(a - b M) events a year are within 0.05 of M. That b is
    the table's column `b`, or else `mfd.b`."""
    depth_column: str = "depth"
    """In km, down."""
    slab: AnySlab | None = None
    """Gives the depths instead; cells off it are left out."""
    off_slab: OffSlab = None
    """`drop` says that those are meant to be left out, so nothing warns of them."""
    shift_sigma: ShiftSigma = 0.0
    """Moves the slab up along its normal."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.shift_sigma and self.slab is None:
            raise problem("shift_sigma", "needs a slab; without one, use depth_shift_km")
        if self.depth_km and (self.slab or self.depth_column != "depth"):
            other = "slab" if self.slab else "depth_column"
            raise problem("depth_km", f"cannot stand beside {other}; give one of them")
        if isinstance(self.mfd, CellTable) and self.rate_column != "rate":
            raise problem("rate_column", "cannot stand beside mfd.columns, which hold the rates")
        if self.ten_to_a_column and self.rate_column != "rate":
            raise problem("ten_to_a_column", "cannot stand beside rate_column; give one of them")
        if self.ten_to_a_column and not isinstance(self.mfd, _Exponential):
            raise problem("ten_to_a_column", "needs a Gutenberg-Richter mfd")
        return self

    def in_setting(self, tectonics: str, magnitude_step: float) -> Self:
        source = super().in_setting(tectonics, magnitude_step)
        if isinstance(self.mfd, CellGutenbergRichter) and self.mfd.step is None:
            mfd = self.mfd.model_copy(update={"step": magnitude_step})
            return source.model_copy(update={"mfd": mfd})
        return source

    def largest_mag(self, inputs: Inputs) -> float:
        if isinstance(self.mfd, CellMfd):
            return self.mfd.largest(self._content(inputs).columns)
        return self.mfd.largest

    def depth_at(self, lon: Floats, lat: Floats, inputs: Inputs) -> Floats:
        if self.slab is None:
            raise InputError("its cells are no surface for a rupture to lie in; give it a slab")
        return self.slab.at(lon, lat, inputs).raised_km(self.shift_sigma)

    def spare_columns(self, inputs: Inputs) -> list[Spare]:
        return self._content(inputs).spare

    def _content(self, inputs: Inputs) -> _Content:
        columns = [_rates("rate", self.rate_column)]
        if self.ten_to_a_column:
            columns = [_rates("rate", self.ten_to_a_column, "10^a")]
            if not isinstance(getattr(self.mfd, "b", None), str):
                columns.append(_slopes("b", optional=True))
        if isinstance(self.mfd, CellTable):
            columns = [_rates(header, header) for header in dict.fromkeys(self.mfd.columns)]
        elif isinstance(self.mfd, CellGutenbergRichter):
            if isinstance(b := self.mfd.b, str):
                columns.append(_slopes(b))
            if isinstance(mmax := self.mfd.mmax, str):
                columns.append(_Column(mmax, mmax, self.mfd.mmin + 1e-6, 10, "; it is mfd.mmax"))
        if not (self.slab or self.depth_km):
            hint = "; use km, counted downwards, or state the unit in the header: 'depth (m)'"
            columns.insert(0, _Column("depth", self.depth_column, 0, MAX_DEPTH_KM, hint))
        return inputs.read(self.file, _read_cells, tuple(columns))

    def unshifted_cells(self, inputs: Inputs) -> Cells:
        cells = self._every_cell(inputs)
        on = np.isfinite(cells.depth_km)
        if not on.any():
            raise InputError(f"{self.file}: none of its cells is on the slab")
        return cells if on.all() else cells[np.flatnonzero(on)]

    def left_out(self, inputs: Inputs) -> LeftOut | None:
        if self.slab is None or self.off_slab:
            return None
        cells = self._every_cell(inputs)
        beside = cells[np.flatnonzero(np.isnan(cells.depth_km) & (cells.rate > 0))]
        if not len(beside):
            return None
        share = beside.rate.sum() / cells.rate.sum()
        mend = f"Widen {self.slab.extent_keys}"
        return LeftOut.beside(self.unshifted_cells(inputs), beside, share, mend)

    def _every_cell(self, inputs: Inputs) -> Cells:
        """Those off the slab have no depth."""
        lon, lat, columns, of_a, _ = self._content(inputs)
        mfds = None
        if of_a and not isinstance(self.mfd, GutenbergRichter):
            raise InputError(f"{self.file}: its a-values need mfd.type gutenberg_richter")
        if of_a or self.ten_to_a_column:
            columns = columns | {"rate": columns["rate"] * self._rate_of_unit_a(columns)}
        if isinstance(self.mfd, CellMfd):
            rate, mfds = self.mfd.rates(columns)
        else:
            rate = columns["rate"]
        if self.slab is None:
            depth_km = np.full(len(lon), min(self.depth_km)) if self.depth_km else columns["depth"]
        else:
            depth_km = self.slab.at(lon, lat, inputs).raised_km(self.shift_sigma)
        return Cells(lon=lon, lat=lat, depth_km=depth_km, rate=rate, mfds=mfds)

    def _rate_of_unit_a(self, columns: dict[str, Floats]) -> Floats | float:
        """Over the magnitudes that a column of rates would count."""
        mfd = self.mfd
        assert isinstance(mfd, _Exponential)
        mmax = columns[mfd.mmax] if isinstance(mfd.mmax, str) else mfd.mmax
        from_mag = getattr(mfd, "rate_from_mag", None)
        from_mag = mfd.mmin if from_mag is None else from_mag
        if isinstance(mfd.b, str):
            return rate_of_unit_a(columns[mfd.b], from_mag, mmax)
        b = columns.get("b", np.array([mfd.b]))
        if (other := b[abs(b - mfd.b) > 1e-6]).size:
            warn(
                f"{self.file}: its b, {other[0]:g}, gives the total rate; "
                f"mfd.b, {mfd.b:g}, shares it out"
            )
        return rate_of_unit_a(b, from_mag, mmax)

    def b_and_mmax(self, inputs: Inputs) -> tuple[Floats, Floats]:
        """Of each of `cells`, where each has a Gutenberg-Richter relation of its own."""
        assert isinstance(self.mfd, CellGutenbergRichter)
        on = np.isfinite(self._every_cell(inputs).depth_km)
        columns = self._content(inputs).columns
        b, mmax = (self.mfd.of_cells(own, columns)[on] for own in (self.mfd.b, self.mfd.mmax))
        return b + self.mfd.b_shift, mmax + self.mfd.mmax_shift


def _read_cells(path: Path, wanted: tuple[_Column, ...]) -> _Content:
    return parse_file(path, lambda text, named: _parse_cells(text, named, wanted))


def _parse_cells(text: str, path: Path, wanted: tuple[_Column, ...]) -> _Content:
    of_a = markup.is_xml(text)
    optional = [column.name for column in wanted if column.optional]
    asked = places.POSITION | {column.name: (column.header,) for column in wanted}
    if of_a:
        table, b = _usgs_grid(text, path)
        if any(column.name not in table.cells for column in wanted if not column.optional):
            raise InputError(f"{path}: its a-values need mfd.type gutenberg_richter")
    else:
        table = parse_table(text, path, asked, optional, others=True)
    lon, lat = places.lon_lat(table)
    columns = {
        c.name: table.numbers(c.name, c.lowest, c.highest, hint=c.hint)
        for c in wanted
        if c.name in table.cells
    }
    if of_a:
        columns["b"] = np.full(len(lon), b)
    return _Content(
        lon=lon, lat=lat, columns=columns, of_a=of_a, spare=places.spare_columns(table, asked)
    )


def _usgs_grid(text: str, path: Path) -> tuple[Table, float]:
    """A GridSourceSet of nshmp-haz with one b and one depth, as in the Alaska model of 2007."""
    names = "lon", "lat", "rate", "depth"
    table = Table(path, [], {name: [] for name in names}, {name: name for name in names}, "node")
    slopes = []
    depths = []
    for element in markup.elements(text, path, "IncrementalMfd", "SourceProperties", "Node"):
        if element.tag == "IncrementalMfd":
            slopes.append(element.get("b", "") if element.get("type") == "GR" else "")
        elif element.tag == "SourceProperties":
            depths += re.findall(r"([\d.]+):[\d.]+\s*[,\]]", element.get("magDepthMap", ""))
        elif element.attrib.keys() - {"a", "type"} or element.get("type") != "GR":
            raise InputError(f"{path}, node {len(table.lines) + 1}: only a and type GR are read")
        else:
            lon, lat, *_ = f"{element.text},".split(",")
            for name, cell in zip(
                names, [lon, lat, element.get("a", ""), "".join(depths[:1])], strict=True
            ):
                table.cells[name].append(cell.strip())
            table.lines.append(len(table.lines) + 1)
    if not table.lines or len(depths) != 1 or not re.fullmatch(r"\d\.?\d*", " ".join(slopes)):
        raise InputError(
            f"{path}: expected a USGS GridSourceSet with nodes, one GR b-value and one depth"
        )
    return table, float(slopes[0])
