"""The forms that a source takes across a tree, each split into parts that branches can share.

Parts are told apart by value, not by key. So a new setting needs no registering: whichever part it
changes is made once for each distinct value, and the others are shared.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from hazard.arrays import Floats
from hazard.context import SHAPE_FIELDS
from hazard.errors import DefaultWarning, InputError, warn
from hazard.gmm.model import Tectonics
from hazard.gmm.tabulated import TabulatedModel
from hazard.schema import BadKey
from hazard.sources import Cells, Source
from hazard.sources.base import Exclusive, Hypocentral
from hazard.sources.carrying import Carry, factor
from hazard.sources.cell_mfd import CellGutenbergRichter
from hazard.sources.finite import AUTO
from hazard.sources.limit import DistanceLimit
from hazard.sources.listed import Listed
from hazard.sources.mfd import Bins, Mfd
from hazard.sources.shapes import Rectangles, Shape
from hazard.study import stating
from hazard.study.edits import SHARED, Editor, likeness
from hazard.study.mixtures import GmmBranch, Mixture, gmm_branches, weighted_at_every_period
from hazard.study.regions import mixture_of, tectonics_of
from hazard.study.schema import DEFAULT_MAX_DISTANCE_KM, INTERFACE_MAX_DISTANCE_KM, Study
from hazard.study.sites import Sites
from hazard.tables import Inputs

_WIDE_FROM_MAG = 7.0

PickList = tuple[tuple[str, Any], ...]  # a branch set's name, and its branch's number or its draw


@dataclass(frozen=True, kw_only=True, eq=False)
class GeometryBranch:
    """Where earthquakes are, and which of them a site counts. Equal ones are one object."""

    source: Source
    cells: Cells
    limit: DistanceLimit

    @property
    def max_distance_km(self) -> float:
        return self.limit.farthest_km


@dataclass(frozen=True, kw_only=True, eq=False)
class MfdBranch:
    """Their magnitudes. Equal ones are one object."""

    bins: Bins
    mfd: Mfd | None = None  # None where each cell has its own
    reference: Mfd | None = None  # the one for which the source's rate is stated
    step: float = 0.0
    carries: tuple[Carry, ...] = ()  # whose factor is in the bins


class Window(NamedTuple):
    """A time-dependent source's earthquakes in the years ahead."""

    start_year: float | None
    years: float
    counts: tuple[float, ...]  # the chances of 0, 1, 2, ... events
    events_a_year: float  # in the long term


class Variant(NamedTuple):
    """A source in one branch."""

    geometry: GeometryBranch
    shape: Shape
    mfd: MfdBranch
    scale: float  # of its cells' rates
    gmms: Mixture
    window: Window | None = None
    exclusive: Exclusive | None = None
    # What it leaves to defaults that can lose hazard.
    default_limit: bool = False
    finite_shape: Shape | None = None  # if its ruptures are points that nobody asked for

    @property
    def adds(self) -> bool:
        """Whether its ruptures' rates simply add, to one another and to those of other sources."""
        return not (self.window or self.exclusive)

    @property
    def years(self) -> float | None:
        """Of the window for which its probabilities hold, unless it is Poisson."""
        return next((own.years for own in (self.window, self.exclusive, self.shape) if own), None)

    @property
    def reach_km(self) -> float:
        """A site that counts any of its ruptures is within this of that one's cell."""
        geometry = self.geometry
        return self.shape.reach_km(geometry.cells, self.mfd.bins.mag[-1], geometry.limit)

    @property
    def cell_rates(self) -> Floats:
        """Earthquakes a year in each cell, over all its magnitudes."""
        cells = self.geometry.cells
        own = cells.mfds
        share = own.share.sum(axis=1)[own.mfd_of_cell] if own else self.mfd.bins.share.sum()
        return cells.rate * self.scale * share

    @property
    def events_a_year(self) -> float:
        cells = self.geometry.cells
        return float(
            cells.rate.sum() * self.scale * (1 if cells.mfds else self.mfd.bins.share.sum())
        )


class SourceError(BadKey):
    """A message that names its own cause, so it needs no branch set to be blamed."""


@contextmanager
def _about(source: str) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        raise BadKey(f"sources.{source}.{error.key}", error.reason) from None
    except InputError as error:
        raise SourceError(f"sources.{source}", str(error)) from None


@dataclass(frozen=True, kw_only=True, eq=False)
class _Seismicity:
    """A source as its own branch sets leave it."""

    name: str
    source: Source
    stated: Source  # before any branch on b or mmax, which shares out anew the rate that it states
    inputs: Inputs
    counting: Carry | None = None
    first_rules: bool = False

    @cached_property
    def carries(self) -> tuple[Carry, ...]:
        """A catalogue's count holds in every branch on Mmax."""
        found = stating.mmin_carries(self.source, self.stated)
        if not self.counting or getattr(self.source.mfd, "conserve", None) != "rate":
            return found
        return (*found, self.counting)

    @cached_property
    def finite_shape(self) -> Shape | None:
        if not (isinstance(self.source, Hypocentral) and self.source.ruptures == AUTO):
            return None
        return self.source.with_extent().shape(self.inputs)

    @cached_property
    def geometry(self) -> Source:
        return self.stated.geometry()

    @cached_property
    def cells(self) -> Cells:
        with _about(self.name):
            cells = self.inputs.once(self.geometry, lambda: self.geometry.cells(self.inputs))
            self.source.check_room(cells)
        return cells

    @cached_property
    def shape(self) -> Shape:
        with _about(self.name):
            return self.source.shape(self.inputs)

    @cached_property
    def scale(self) -> float:
        with _about(self.name):
            as_first = self.stated.first_rules_scale(self.inputs) if self.first_rules else 1.0
            return self.source.rate_scale * self.source.total_rate(self.inputs) * as_first


class Variants:
    """Makes the variants of all the sources of one study."""

    def __init__(self, study: Study, editor: Editor, sites: Sites, inputs: Inputs) -> None:
        self._study = study
        self._editor = editor
        self._sites = sites
        self._inputs = inputs
        self._first_rules = study.rules == 1
        # Whether any variant differs from what the first release made of the same keys.
        self.moved = False
        self._shared = cache(lambda picks: editor.shared(editor.of(SHARED, picks)))
        self._mixtures: dict[tuple[PickList, str], tuple[Tectonics, Mixture]] = {}

    def of(self, name: str) -> Callable[[PickList, PickList], Variant | None]:
        """What makes a source's variant from the picks that edit it, and that edit the rest."""
        editor = self._editor

        @cache
        def edited(picks: PickList) -> Source | None:
            return editor.source(name, editor.of(name, picks))

        @cache
        def seismicity(
            picks: PickList, tectonics: Tectonics, step: float, converged: bool
        ) -> _Seismicity:
            source = edited(picks)
            assert source is not None
            source, stated = self._with_stated(name, source, picks)
            own = self._resolved(name, source, stated, tectonics, step)
            if converged:
                return replace(own, source=own.source.converged(), stated=own.stated.converged())
            return own

        @cache
        def parts(own: _Seismicity, limit: DistanceLimit, step: float) -> Variant:
            geometry = self._inputs.once(
                (own.cells, limit),
                partial(GeometryBranch, source=own.geometry, cells=own.cells, limit=limit),
            )
            variant = Variant(geometry, own.shape, self._mfd(own, step), own.scale, gmms=())
            window = self._window(own, variant.events_a_year)
            return variant._replace(
                window=window, exclusive=own.source.exclusive, finite_shape=own.finite_shape
            )

        @cache
        def variant(own_picks: PickList, shared_picks: PickList) -> Variant | None:
            source = edited(own_picks)
            if source is None:
                return None
            calc = self._shared(shared_picks).calc
            tectonics, gmms = self._mixture(shared_picks, source.region, name)
            own = seismicity(own_picks, tectonics, calc.magnitude_step, calc.converged)
            by_default = calc.stated_limit(name, source.region) is None
            # A model that is a table may end sooner, and then refuses the study.
            tabled = any(
                isinstance(m, TabulatedModel) for g, _ in gmms for m in g.model.real_models
            )
            far = by_default and tectonics == "interface" and not (self._first_rules or tabled)
            self.moved |= far
            default_km = INTERFACE_MAX_DISTANCE_KM if far else DEFAULT_MAX_DISTANCE_KM
            found = parts(own, calc.limit_of(name, source.region, default_km), calc.magnitude_step)
            with _about(name):
                _check_shape(found.shape, gmms)
            if not any("rake" in gmm.model.inputs for gmm, _ in gmms):
                found = found._replace(shape=without_rake(own))
            return found._replace(gmms=gmms, default_limit=by_default)

        without_rake = cache(lambda own: own.shape.without_rake())
        # A set of source models edits a source alike in most of its branches.
        firsts: dict[Hashable, PickList] = {}
        first = cache(lambda picks: firsts.setdefault(likeness(editor.of(name, picks)), picks))
        return lambda own_picks, shared_picks: variant(first(own_picks), shared_picks)

    def _with_stated(self, name: str, source: Source, picks: PickList) -> tuple[Source, Source]:
        """The source, and the one for which its rate is stated."""
        by_set = [self._editor.of(name, [pick]) for pick in picks]
        others = stating.unreshaped(source, by_set, keep_a=not self._first_rules)
        if len(others) == sum(map(len, by_set)):
            return source, source
        stated = self._editor.source(name, others) or source
        if not isinstance(source.mfd, CellGutenbergRichter):
            return source, stated
        self.moved = True
        source = stating.counted_from(source, stated)
        return source, source

    def _resolved(
        self, name: str, source: Source, stated: Source, tectonics: Tectonics, step: float
    ) -> _Seismicity:
        def b_differs() -> bool:
            return getattr(source.mfd, "b", None) != getattr(stated.mfd, "b", None)

        branched_b = b_differs()
        with _about(name):
            as_stated = stated is source
            source = source.in_setting(tectonics, step).resolved(self._inputs)
            stated = (
                source if as_stated else stated.in_setting(tectonics, step).resolved(self._inputs)
            )
        if branched_b and not b_differs():
            raise BadKey(f"sources.{name}.mfd.b", "is fitted here; branch on b_shift_sigma")
        own = _Seismicity(name=name, source=source, stated=stated, inputs=self._inputs)
        if self._first_rules:
            return replace(own, first_rules=True)
        with _about(name):
            own = replace(own, counting=stated.counting(self._inputs))
        if tectonics == "interface" and isinstance(source, Hypocentral) and source.ruptures == AUTO:
            own = replace(own, source=source.with_extent())
            self._warn_if_upright(own)
        self.moved |= bool(own.counting or own.source is not source or own.carries)
        return own

    def _warn_if_upright(self, own: _Seismicity) -> None:
        shape = own.shape
        assert isinstance(shape, Rectangles)
        upright = not shape.in_plane and all(plane.dip == 90 for plane in shape.planes)
        if upright and own.source.largest_mag(self._inputs) > _WIDE_FROM_MAG:
            said = (
                f"source '{own.name}': all of its hazard is from upright ruptures of any strike, "
                "which no interface has; give ruptures.strike and ruptures.dip, or make it a "
                "fault or a zone whose corners have depths"
            )
            self._inputs.once(said, partial(warn, said, DefaultWarning))

    def _mfd(self, own: _Seismicity, step: float) -> MfdBranch:
        if mfds := own.cells.mfds:
            bins = Bins(mfds.mag, np.ones(len(mfds.mag)))
            return self._inputs.once(("bins", mfds.mag.tobytes()), partial(MfdBranch, bins=bins))
        mfd, reference = own.source.mfds(own.stated)

        def made() -> MfdBranch:
            mag, share = mfd.bins(step, reference)
            bins = Bins(mag, share * factor(carries, mfd))
            return MfdBranch(bins=bins, mfd=mfd, reference=reference, step=step, carries=carries)

        with _about(own.name):
            carries = () if self._first_rules else own.carries
            branch = self._inputs.once((mfd, reference, step, carries), made)
        mag, share = branch.bins
        fits = own.shape.fits(mag)
        if fits.all():
            return branch
        said = (
            f"source '{own.name}': no rupture of M{mag[~fits].min():g} fits its mesh, so that "
            "magnitude's rate is lost, as in OpenQuake; calc.geometry=converged keeps it"
        )
        self._inputs.once(said, partial(warn, said))
        return replace(branch, bins=Bins(mag, share * fits))

    def _window(self, own: _Seismicity, events_a_year: float) -> Window | None:
        how = own.source.occurrence
        shape = own.shape
        if shape.years and own.source.rate_scale not in (0, 1):
            raise BadKey(
                f"sources.{own.name}.rate_scale", "cannot scale probabilities; it may be 1 or 0"
            )
        if isinstance(shape, Listed) and shape.years and shape.listed.weight is not None:
            # One of its ruptures is chosen, so their probabilities add.
            return Window(None, shape.years, counts=(0.0, 1.0), events_a_year=1 / shape.years)
        if how is None or how.model == "poisson" or not events_a_year:
            return None
        with _about(own.name):
            counts = self._inputs.once(
                (how, events_a_year), lambda: tuple(how.counts(1 / events_a_year).tolist())
            )
        return Window(how.start_year, how.years, counts, events_a_year)

    def _mixture(self, picks: PickList, region: str, source: str) -> tuple[Tectonics, Mixture]:
        if (picks, region) not in self._mixtures:
            shared = self._shared(picks)
            members = mixture_of(shared.gmm, region, source)
            tectonics = tectonics_of(self._study, region, members)
            each = [
                gmm_branches(shared, region, tectonics, member, self._sites, self._inputs)
                for member in members
            ]
            weighted = weighted_at_every_period(region, members, each, self._study.periods_s)
            mixture = tuple((self._checked(gmm), weight) for gmm, weight in weighted)
            self._mixtures[picks, region] = tectonics, mixture
        return self._mixtures[picks, region]

    def _checked(self, gmm: GmmBranch) -> GmmBranch:
        for vs30 in {*self._sites.vs30_extremes, *filter(None, [gmm.vs30])}:
            for period_s in self._study.periods_s:
                try:
                    gmm.model.check_period(period_s, vs30)
                except InputError as error:
                    raise SourceError("imts", str(error)) from None
                if caveat := gmm.model.caveat(period_s, vs30):
                    self._inputs.once(caveat, partial(warn, caveat))
        for why in gmm.model.swayed(self._study.periods_s).values():
            self._inputs.once(why, partial(warn, why))
        # So that branches on sigma share their work where it has no effect.
        return (
            gmm._replace(sigma=None, sigma_shift=0.0, sigma_scale=1.0) if gmm.medians_only else gmm
        )


def _check_shape(shape: Shape, gmms: Mixture) -> None:
    for gmm, _ in gmms:
        for field in {*SHAPE_FIELDS}.intersection(gmm.model.inputs).difference(shape.gives):
            raise InputError(
                f"{gmm.model.name} reads {field}, which we cannot give exactly on these ruptures"
            )
