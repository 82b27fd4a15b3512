"""`hazard plot`: the figures that other commands save with --plot, and those that have no table."""

import argparse
from collections.abc import Callable
from pathlib import Path

from hazard.cli import options, results, sensitivity
from hazard.cli.text import printable
from hazard.errors import InputError

_WHEN = ("--return-period", "--probability", "--years")


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "plot",
        _plot,
        "draw a figure of a run, as PNG, SVG or PDF",
        """hazard plot curves outputs/watana --by mmax
        hazard plot tornado outputs/watana --imt sa1.0 --output tornado.pdf
        hazard plot spectra outputs/sweep
        hazard plot map --help""",
    )
    kinds = parser.add_subparsers(title="figures", metavar="KIND", required=True)

    def add(
        name: str,
        draw: Callable[[argparse.Namespace], object],
        summary: str,
        flags: tuple[str, ...],
        *examples: str,
    ) -> argparse.ArgumentParser:
        lines = "\n".join(f"hazard plot {name} outputs/watana {more}" for more in examples)
        kind = options.add_command(kinds, name, _plot, summary, lines)
        if name == "sources":
            kind.add_argument("run", type=Path, metavar="RUN", help="a run's folder")
        else:
            options.add_run(kind, *flags)
        kind.add_argument(
            "--output",
            "-o",
            dest="plot",
            type=Path,
            default=Path(f"{name}.png"),
            metavar="FILE",
            help=f".png, .svg or .pdf (default: {name}.png in the current folder)",
        )
        kind.set_defaults(draw=draw)
        return kind

    kind = add(
        "curves",
        _curves,
        "hazard curves: with fractiles, by the branches of a set, or by source",
        ("--site",),
        "--imt pga --output curves.svg",
        "--by mmax --kind one-at-a-time",
    )
    kind.add_argument("--imt", help="PGA, sa1.0, ... (default: a panel for each)")
    kind.add_argument("--by", metavar="SET", help="a branch set's name, 'source', or a swept key")
    sensitivity.add_kind(kind)
    summary = "uniform hazard spectra"
    flags = ("--site", *_WHEN, "--quantile")
    add("spectra", _spectra, summary, flags, "--quantile 0.84")
    summary = "how far each branch moves the design motion"
    at_site = ("--site", "--imt", *_WHEN)
    kind = add("tornado", sensitivity.tornado, summary, at_site, "--return-period 2475")
    sensitivity.add_kind(kind)
    add("sobol", sensitivity.sobol, "each branch set's share of the variance", at_site, "--imt pga")
    summary = "the design motion at every site"
    flags = ("--imt", *_WHEN, "--quantile")
    add("map", results.hazard_map, summary, flags, "--probability 0.02 --years 50")
    summary = "a map of the set that explains the most variance"
    add("dominant", sensitivity.dominant, summary, ("--imt", *_WHEN), "--imt sa1.0")
    summary = "the hazard by magnitude, distance, depth, epsilon and source"
    results.add_bins(add("disagg", results.disaggregation, summary, at_site, "--level 0.3"))
    kind = add("sources", _sources, "a map of the sources and sites", (), "--source slab")
    kind.add_argument("--source", help="one source alone (default: all)")


def _plot(given: argparse.Namespace) -> None:
    given.draw(given)
    print(printable(f"Wrote {given.plot}"))


def _curves(given: argparse.Namespace) -> None:
    from hazard.analysis import selection
    from hazard.plots import curves, sweep

    members = options.members(given)
    base = options.pairs(given.base, "mmax=7.8")
    if len(members) > 1:
        if given.kind == "conditional":
            raise InputError("--kind conditional would average a sweep's runs; leave it out")
        sweep.save_curves(members, given.plot, given.site, given.imt, given.by, base)
        return
    here = selection.at_site(members[0].dataset, given.site)
    here = here if given.imt is None else selection.at_imt(here, given.imt)
    curves.save_curves(here, given.plot, given.by, given.kind, base)


def _spectra(given: argparse.Namespace) -> None:
    from hazard.plots import sweep
    from hazard.store.sweep import is_sweep

    if is_sweep(given.run):
        years = results.asked_years(given)
        sweep.save_spectra(options.members(given), given.plot, given.site, years, given.quantile)
    else:
        results.spectra(given)


def _sources(given: argparse.Namespace) -> None:
    from hazard.analysis.selection import as_dataset
    from hazard.plots.sources import save_sources

    save_sources(as_dataset(options.dataset(given)), given.source, given.plot)
