"""What a finished run or simulation says in the terminal."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from hazard.analysis import component, overview, selection, tornado, window
from hazard.analysis.motion import motion_g, warn_if_off_curve
from hazard.analysis.shares import shares_at
from hazard.cli.text import counted, number, print_rows, printable, subject
from hazard.imt import units, units_in_words
from hazard.store.reader import open_arrays, open_run
from hazard.study.yaml_file import parse_yaml

_MOST_SETS = 8
_MOST_SOURCES = 12
_IMTS_ABREAST = 8
_MOST_BYTES = 2**25  # read at a time
_MANY_EXCEEDANCES = 30  # enough for a count to be near normal


class _Run:
    """A store that has just been finished, as plain arrays.

    Xarray would bring in pandas and dask, which take longer to import than a small run takes.
    """

    def __init__(self, folder: str) -> None:
        self.arrays = open_arrays(folder)
        self.attrs: dict[str, Any] = dict(self.arrays.attrs)
        self.imts = self.values("imt").tolist()
        self.levels = self.values("level")
        self.periods = np.array(self.attrs["return_periods"], float)
        self.years = float(self.periods.max())
        self.branch_dims = self.arrays["weight"].attrs["_ARRAY_DIMENSIONS"]
        self.sampled = "sample" in self.branch_dims

    def values(self, name: str) -> np.ndarray:
        return self.arrays[name][...]

    def label(self, site: int) -> str:
        name = str(self.arrays["site_name"][site])
        if name != str(site):
            return name
        return selection.nameless_label(name, self.arrays["lon"][site], self.arrays["lat"][site])

    def design_motions(self) -> Float[np.ndarray, "site imt return_period"]:
        rate = self.arrays["mean_rate"]
        step = rate.chunks[0] * max(_MOST_BYTES * rate.nchunks // rate.nbytes, 1)
        parts = (rate[first : first + step] for first in range(0, rate.shape[0], step))
        motion = np.concatenate(
            [np.stack([motion_g(own, self.levels, x) for x in self.periods], -1) for own in parts]
        )
        for i, years in enumerate(self.periods):
            warn_if_off_curve(motion[..., i], self.levels, years)
        return motion


def print_run(folder: str) -> None:
    run = _Run(folder)
    motion = run.design_motions()
    count = int(run.arrays["weight"].size)
    kind = ("sample",) if run.sampled else ("branch", "branches")
    size = f"{counted(count, *kind)}, {counted(len(motion), 'site')}"
    if when := window.in_words(run.attrs.get("window")):
        size += f"; rates are for {when}"
    print(f"{run.attrs['name']}: {size}\n")
    _print_design_motions(run, motion)
    featured = motion[..., run.periods.argmax()]
    site = overview.featured(featured[:, 0])
    if run.sampled:
        _print_sampling_error(run, site)
    if "source_rate" in run.arrays:
        _print_source_shares(run, site, featured[site])
    if "rate" in run.arrays and count > 1:
        _print_tornado(run, site)


def print_sweep(folder: str, labels: Mapping[str, Sequence[Any]]) -> None:
    """The design motions of every run, with those to compare next to one another."""
    every = list(itertools.product(*labels.values()))
    runs = [_Run(f"{folder}/{number}") for number in range(len(every))]
    periods = np.unique(np.concatenate([run.periods for run in runs]))
    rows: dict[tuple[str, str], list[list[object]]] = {}
    for count, (run, values) in enumerate(zip(runs, every, strict=True)):
        run.periods = periods
        for site, at_site in _by_site(run, run.design_motions()):
            for imt, motions in zip(run.imts, at_site, strict=True):
                row = [site, imt, count, *values, *map(number, motions)]
                rows.setdefault((site, imt), []).append(row)
    imts = [imt for run in runs for imt in run.imts]
    print(f"\nGround motion ({units_in_words(imts)}) of each run's mean hazard")
    header = ["site", "measure", "run", *labels, *(f"{years:,.0f} years" for years in periods)]
    table: list[Sequence[object]] = [header, *(row for own in rows.values() for row in own)]
    print_rows(table, 3 + len(labels), more="which 'hazard export' gives")
    print(printable(f"Component: {component.of_run(*(run.attrs for run in runs))}"))


def _by_site(
    run: _Run, motion: Float[np.ndarray, "site imt return_period"]
) -> list[tuple[str, Float[np.ndarray, "imt return_period"]]]:
    """Each of a few sites, or the range of many."""
    if len(motion) <= overview.FEW_SITES:
        return [(run.label(site), at_site) for site, at_site in enumerate(motion)]
    statistics: dict[str, Callable[..., Any]] = {
        "lowest": np.nanmin,
        "median": np.nanmedian,
        "highest": np.nanmax,
    }
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # if all are NaN
        return [(name, of(motion, axis=0)) for name, of in statistics.items()]


def _print_design_motions(run: _Run, motion: Float[np.ndarray, "site imt return_period"]) -> None:
    print(f"Ground motion ({units_in_words(run.imts)}) of the mean hazard")
    rows = [["site", "measure", *(f"{years:,.0f} years" for years in run.periods)]]
    for name, values in _by_site(run, motion):
        by_imt = zip(run.imts, values, strict=True)
        rows += [[name, imt, *map(number, motions)] for imt, motions in by_imt]
    print_rows(rows, 2, more="which 'hazard spectra' and 'hazard map' give")
    print(printable(f"Vs30 (m/s): {_vs30_in_words(run)}"))
    print(printable(f"Component: {component.of_run(run.attrs)}"))


def _vs30_in_words(run: _Run) -> str:
    """So that a column which was not read, or a default that stood in, is seen."""
    vs30 = run.values("site_vs30")
    study, _ = parse_yaml(run.attrs["study"], "the stored study")
    sets = [name for name, own in study["logic_tree"].items() if "sites.vs30" in own["key"]]
    tree = f"the set '{sets[0]}'" if sets else ""
    if len(vs30) > overview.FEW_SITES:
        given = vs30[np.isfinite(vs30)]
        ends = dict.fromkeys(f"{end(given):g}" for end in (np.min, np.max) if len(given))
        span = " to ".join(ends)
        return span if not tree else f"a site's own, or else from {tree}"
    # Where the study's value stands in, a set on it does so in each branch.
    stand_in = study["sites"]["vs30"]
    each = [
        f"from {tree}" if tree and (np.isnan(own) or own == stand_in) else f"{own:g}"
        for own in vs30
    ]
    if len(set(each)) == 1:
        return each[0]
    return ", ".join(f"{run.label(site)} {own}" for site, own in enumerate(each))


def _print_source_shares(run: _Run, site: int, motion: Float[np.ndarray, " imt"]) -> None:
    rate = run.arrays["source_rate"][:, site]
    shares = shares_at(rate.swapaxes(0, 1), motion, run.levels)
    order = np.lexsort(-shares[::-1])
    found = list(zip(run.values("source")[order].tolist(), shares.T[order], strict=True))
    if len(rest := order[_MOST_SOURCES - 1 :]) > 1:
        found[_MOST_SOURCES - 1 :] = [(f"{len(rest):,} others", shares.T[rest].sum(axis=0))]
    print(f"\nEach source's share of {subject('the rate', run.years, run.label(site))}")
    for first in range(0, len(run.imts), _IMTS_ABREAST):
        some = slice(first, first + _IMTS_ABREAST)
        rows = [[name, *(number(x, ".1%") for x in own[some])] for name, own in found]
        print_rows([["source", *run.imts[some]], *rows], 1)


def _print_sampling_error(run: _Run, site: int) -> None:
    if run.attrs["mean_method"] == "exact":
        print("The mean is exact, summed source by source; the fractiles are sampled.")
        return
    low, high = motion_g(run.arrays["mean_rate_interval"][:, site, 0], run.levels, run.years)
    about = subject(run.imts[0], run.years, run.label(site))
    limits = f"{number(low, '#.4g')} to {number(high, '#.4g')} {units_in_words(run.imts[:1])}"
    print(f"95% sampling interval of {about}: {limits}")


def _print_tornado(run: _Run, site: int) -> None:
    tree, branches = selection.branches_along(run.branch_dims, run.values, run.attrs)
    if not tree.sets:
        return
    rate = run.arrays["rate"][..., site, 0, :].reshape(len(branches), -1)
    bars, mean, _, held = tornado.conditional_curves(
        rate, tree, branches, run.attrs.get("probability_mean_years")
    )
    motion, swings = tornado.bar_motions(bars, run.levels, run.years, run.sampled)
    reference = motion_g(mean, run.levels, run.years)
    imt = run.imts[0]
    print(f"\nWhat matters most for {subject(imt, run.years, run.label(site))}")
    print(f"({tornado.method(held).lower()})")
    rows = [["set", *(f"{end} ({units(imt)})" for end in ("from", "to")), "swing"]]
    # A set with a branch off the curve may well be the widest.
    widest = sorted(swings, key=lambda name: -np.nan_to_num(swings[name], nan=np.inf))
    for name in widest[:_MOST_SETS]:
        own = motion[[bar.branch_set == name for bar in bars]]
        ends = np.fmin.reduce(own), np.fmax.reduce(own)
        rows.append([name, *map(number, ends), number(float(swings[name] / reference), ".0%")])
    print_rows(rows, 1)


def print_simulation(run: str) -> None:
    dataset = open_run(run)
    simulation = dataset.attrs["simulation"]
    events = counted(dataset.sizes["event"], "event")
    catalogs = f"{simulation['catalogs']:,} catalogues of {simulation['years']:,g} years"
    print(f"{dataset.attrs['name']}: {events} in {catalogs}")
    names = ["mean_rate", "mean_rate_error", "integral_rate"]
    table = dataset[names].to_dataframe()
    table = table[
        table["integral_rate"] * simulation["catalogs"] * simulation["years"] >= _MANY_EXCEEDANCES
    ]
    if table.empty:
        print("Too few exceedances to compare with the integral; raise simulation.years.")
        return
    table["off"] = (table["mean_rate"] - table["integral_rate"]) / table["mean_rate_error"]
    site, imt, _ = table["integral_rate"].idxmax()
    curve = table.xs((site, imt))
    where = selection.site_label(dataset.sel(site=site))
    print(printable(f"Annual rates of {imt} at {where}"))
    rows = [[f"level ({units(imt)})", "simulated", "error", "integral"]]
    stride = max(1, len(curve) // 6)
    shown = curve[names].iloc[::-stride][::-1]  # counted back from the highest level
    for level, row in shown.iterrows():
        rows.append([f"{level:g}", *(f"{rate:.3e}" for rate in row)])
    print_rows(rows, 0)
    print(
        f"Of {counted(len(table), 'rate')} with {_MANY_EXCEEDANCES} or more expected exceedances, "
        f"{(table['off'].abs() <= 2).mean():.0%} are within two standard errors of the integral."
    )
