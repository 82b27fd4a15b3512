"""Every key of a study, and the check that turns a wrong one into a message."""

import math
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from hazard.gmm.model import Tectonics
from hazard.imt import canonical, kind, only_from_openquake, period_s, units
from hazard.schema import (
    BY_MAGNITUDE,
    Count,
    Number,
    Positive,
    Section,
    Weight,
    listed,
    one_or_several,
    problem,
)
from hazard.sources import AnySource
from hazard.sources.limit import DistanceLimit
from hazard.study.branch_sets import BranchSet, Sampling, check_together
from hazard.study.compute import Compute
from hazard.study.models import TECTONICS, Models
from hazard.study.sites import SiteSettings

DEFAULT_MAX_DISTANCE_KM = 300.0
# Great earthquakes there shake far, and the models of NGA-Subduction hold to this distance.
INTERFACE_MAX_DISTANCE_KM = 1000.0
# Sixteen to a decade: close enough for log-log interpolation to err by about 0.1%.
LEVELS_WITH_PGV = tuple(float(f"{level:.3g}") for level in np.logspace(-2.5, 2.75, 85))
DEFAULT_LEVELS_G = LEVELS_WITH_PGV[:53]

Distance = Annotated[Positive, Field(le=5000)]
_Pair = tuple[Annotated[Number, Field(ge=0, le=11)], Annotated[Number, Field(ge=0, le=5000)]]
_OneLimit = (
    Annotated[Distance, Tag("all")] | Annotated[tuple[_Pair, ...], *BY_MAGNITUDE, Tag("pairs")]
)
Limit = Annotated[_OneLimit, Discriminator(one_or_several)]
Distances = Annotated[
    _OneLimit | Annotated[dict[str, Limit], Tag("each")], Discriminator(one_or_several)
]


class Calc(Section):
    method: Literal["table", "direct"] = "table"
    """`direct` is the plain sum, for checking."""
    truncation: Annotated[Number, Field(ge=0)] | None = None
    """In sigmas, renormalised; 0 is the median alone."""
    truncation_side: Literal["both", "upper"] = "both"
    """Which tails are cut."""
    max_distance_km: Distances | None = None
    """A number, or pairs of magnitude and km; or either for each source or region by name.
    By default 1,000 for an interface, and else 300."""
    distance_limit: Literal["horizontal", "rupture"] | None = None
    """What that limits: by default the distance on a map, or else `rrup`, as in OpenQuake."""
    min_distance_km: Annotated[Number, Field(ge=0, le=100)] | None = None
    """Models are told no shorter distance to a rupture or a hypocentre."""
    min_rx_km: Annotated[Number, Field(ge=0, le=100)] | None = None
    """Nor a lower `rx`, `ry0` or `azimuth`, as in OpenQuake, so that no site is on a footwall."""
    geometry: Literal["as_written", "converged"] | None = None
    """`converged` sets aside every source's `mesh_km`, and `min_rx_km`."""
    magnitude_step: Annotated[Number, Field(ge=0.001, le=1)] = 0.1
    """The width of the bins."""

    @property
    def converged(self) -> bool:
        return self.geometry == "converged"

    def stated_limit(self, source: str, region: str) -> Any:
        """None if it is left to the default."""
        given = self.max_distance_km
        return given.get(source, given.get(region)) if isinstance(given, dict) else given

    def limit_of(self, source: str, region: str, default_km: float) -> DistanceLimit:
        given = self.stated_limit(source, region) or default_km
        mags, distances_km = (
            zip(*given, strict=True) if isinstance(given, tuple) else ((), (given,))
        )
        return DistanceLimit(
            distances_km=distances_km,
            mags=mags,
            to_rupture=self.distance_limit == "rupture",
            min_distance_km=self.min_distance_km or 0.0,
            min_rx_km=-math.inf if self.converged or self.min_rx_km is None else self.min_rx_km,
        )

    @property
    def epsilon_range(self) -> tuple[float, float]:
        highest = math.inf if self.truncation is None else self.truncation
        return -highest if self.truncation_side == "both" or not highest else -math.inf, highest


class Simulation(Section):
    catalogs: Annotated[Count, Field(ge=2, le=10_000_000)] = 1000
    """How many, each from one branch."""
    years: Positive = 100.0
    """Of each catalogue."""
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """Fixes every event and motion."""
    spatial_correlation: Literal["jayaram_baker_2009"] | None = None
    """Of [within-event residuals](simulation.md#spatial-correlation); by default there is none."""
    vs30_clustering: bool | None = None
    """Whether like soils lie together, which lengthens that correlation below 1 s."""

    @model_validator(mode="after")
    def _clustering_has_a_model(self) -> Self:
        if self.vs30_clustering and not self.spatial_correlation:
            raise problem(
                "vs30_clustering", "needs simulation.spatial_correlation=jayaram_baker_2009"
            )
        return self


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    for value in values:
        if values.count(value) > 1:
            raise ValueError(f"{value} is listed twice")
    return values


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    for before, after in pairwise(values):
        if after <= before:
            raise ValueError(f"{after:g} follows {before:g}; list them from the smallest up")
    return values


def _named(entries: Any) -> Any:
    """A null entry is one switched off. Names must be fit for dotted keys and for a store."""
    if not isinstance(entries, dict):
        return {} if entries is None else entries
    for name in entries:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise problem(name, "a name may hold letters, digits, '_' and '-'")
    return {name: entry for name, entry in entries.items() if entry is not None}


def _own_names(regions: dict[str, Tectonics] | None) -> dict[str, Tectonics] | None:
    for name, tectonics in (regions or {}).items():
        if name in TECTONICS and name != tectonics:
            raise problem(name, f"is always {name}; give the region another name")
    return regions


SourcesByName = Annotated[dict[str, AnySource], BeforeValidator(_named)]
Regions = Annotated[dict[str, Tectonics] | None, AfterValidator(_own_names)]
_LIST = Field(min_length=1), BeforeValidator(listed)
Imt = Annotated[str, AfterValidator(canonical)]


class Study(Section):
    title: Annotated[str, Field(max_length=200)] | None = None
    """Of the report."""
    notes: Annotated[str, Field(max_length=20_000)] | None = None
    """Shown under it. Say here what the study leaves out."""
    sites: SiteSettings
    """Where the hazard is computed."""
    imts: Annotated[tuple[Imt, ...], *_LIST, AfterValidator(_distinct)] = ("PGA", "SA(1.0)")
    """`PGA`, `PGV`, `SA(1.0)`, `sa1.0`, a bare period, or [others](models.md#further-measures)."""
    levels: Annotated[tuple[Positive, ...], *_LIST, AfterValidator(_rising)] = DEFAULT_LEVELS_G
    """Rising, in g; for PGV in cm/s, and then by default up to 562. Others have no default."""
    sources: Annotated[SourcesByName, Field(min_length=1)]
    """By name; their hazards add."""
    gmm: Models = Field(default_factory=Models)
    """Ground-motion models, by region."""
    regions: Regions = None
    """The tectonics of your own regions, where their models and names leave a doubt."""
    calc: Calc = Field(default_factory=Calc)
    """How the integral is taken."""
    logic_tree: Annotated[dict[str, BranchSet], BeforeValidator(_named)] = Field({})
    """Branch sets by name."""
    sampling: Sampling | None = None
    """Without it, every branch is enumerated."""
    simulation: Simulation = Field(default_factory=Simulation)
    """For `hazard simulate`."""
    quantiles: Annotated[tuple[Weight, ...], *_LIST, AfterValidator(_rising)] = (
        0.05,
        0.16,
        0.5,
        0.84,
        0.95,
    )
    """The fractiles to store."""
    return_periods: Annotated[tuple[Positive, ...], *_LIST, AfterValidator(_rising)] = (
        475.0,
        2475.0,
        10000.0,
    )
    """In years, for the summary and figures."""
    probability_mean_years: Positive | None = None
    """Average the probabilities in so many years, not the rates; the mean is stored as a rate."""
    statistics_only: bool = False
    """Store no branch's own curves."""
    by_source: bool = True
    """Store each source's part of the mean."""
    rules: Literal[1, 2] | None = None
    """1 gives the first release's results, wherever CHANGELOG.md says that they have moved."""
    compute: Compute = Field(default_factory=Compute)
    """Where it runs; this changes no result."""
    output: str | None = None
    """The run's folder or URL; by default `outputs/NAME`, then `NAME-2`, ..."""
    overwrite: bool = False
    """Replace an earlier run instead of resuming it."""
    report: bool = True
    """Draw the figures and the page."""

    @property
    def periods_s(self) -> list[float]:
        return [period_s(imt) for imt in self.imts]

    @model_validator(mode="before")
    @classmethod
    def _levels_for_velocity(cls, data: Any) -> Any:
        """All measures share the levels, and velocities in cm/s are larger numbers."""
        if isinstance(data, dict) and "pgv" in str(data.get("imts")).casefold():
            return {"levels": LEVELS_WITH_PGV} | data
        return data

    @model_validator(mode="after")
    def _levels_fit_measures(self) -> Self:
        for imt in self.imts:
            if not kind(imt).lognormal and len(self.imts) > 1:
                raise problem("imts", f"{imt} cannot share its levels; give it a study of its own")
            if only_from_openquake(imt) and self.levels in (DEFAULT_LEVELS_G, LEVELS_WITH_PGV):
                raise problem(
                    "levels", f"the default is not made for {imt}; give them, in {units(imt)}"
                )
        return self

    @model_validator(mode="after")
    def _sets_fit_together(self) -> Self:
        check_together(self.logic_tree)
        return self
