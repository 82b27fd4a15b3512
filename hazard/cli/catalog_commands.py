"""What each step of `hazard catalog` does."""

import math
from argparse import Namespace
from pathlib import Path

import pandas as pd

from hazard import catalog as steps
from hazard.catalog import weichert
from hazard.catalog.planes import PlaneFit
from hazard.catalog.reader import read_events
from hazard.catalog.selection import Catalog, Counted, prepared
from hazard.cli import options
from hazard.cli.text import number, print_rows, printable
from hazard.errors import InputError, suggest
from hazard.sources.rated import RatedSource
from hazard.study import groups
from hazard.study.compose import compose, section
from hazard.study.schema import Study
from hazard.study.slab_fit import PlaneFits
from hazard.study.yaml_file import read_yaml, save_yaml
from hazard.tables import Inputs

# Three branches with a normal distribution's first five moments.
_SIGMAS = (-(3**0.5), 0.0, 3**0.5)
_WEIGHTS = [1 / 6, 2 / 3, 1 / 6]


def _catalog(given: Namespace) -> Catalog:
    files = [text for text in given.arguments if "=" not in text or Path(text).is_file()]
    overrides = [text for text in given.arguments if text not in files]
    named = len(files) == 1 and (
        files[0].lower().endswith((".yaml", ".yml")) or files[0] in groups.options("catalog")
    )
    catalog = section(Catalog, "catalog", files[0] if named else {"file": files}, overrides)
    for output in (getattr(given, name, None) for name in ("csv", "tree", "slab")):
        if output and output.resolve() in [*catalog.file, *(Path(f).resolve() for f in files)]:
            raise InputError(f"{output} is an input, and would be lost; save under another name")
    return catalog


def _print_steps(events: pd.DataFrame) -> None:
    print(*map(printable, events.attrs["steps"]), sep="\n")


def download(given: Namespace) -> None:
    names = "start", "end", "lon", "lat", "min_mag", "max_mag", "url", "limit", "cache", "refresh"
    events = steps.download(
        **{n: getattr(given, n) for n in names if getattr(given, n) is not None}
    )
    _print_steps(events)
    options.save_table(given, events)


def info(given: Namespace) -> None:
    catalog = _catalog(given)
    for path in catalog.file:
        events = read_events(path, catalog.conventions)
        _print_steps(events)
        if used := events.attrs.get("columns"):
            pairs = (f"{name} from '{header}'" for name, header in used.items())
            print(printable(f"  columns: {', '.join(pairs)}"))
            print(printable(f"  not used: {', '.join(events.attrs['unused']) or 'none'}"))
        rows = [["", "from", "to", "missing"]]
        for name in ("time", "lon", "lat", "depth", "mag"):
            ends = (
                str(x)[:19] if name == "time" else f"{x:g}"
                for x in events[name].agg(["min", "max"])
            )
            rows.append([name, *ends, f"{events[name].isna().sum():,}"])
        print_rows(rows, 1)
        for column in (events["mag_type"], events["event_type"], steps.quality(events)):
            counts = column.replace("", "unknown").value_counts().items()
            print(printable(f"  {column.name}: {', '.join(f'{k} {n:,}' for k, n in counts)}"))


def prepare(given: Namespace) -> None:
    events = prepared(_catalog(given))
    _print_steps(events)
    options.save_table(given, events)


def recurrence(given: Namespace) -> None:
    catalog = _catalog(given)
    counted = catalog.counted(Inputs())
    fit = weichert.fit(counted.complete, counted.periods, given.mmax, 0.1, catalog.mag_rounding)
    counted.yearly(fit.b)  # refuses periods that the file does not cover
    if not given.mmin < given.mmax:
        raise InputError(f"--mmin {given.mmin:g} must be below --mmax {given.mmax:g}")
    rate, sd_ln, rho = fit.rate_above(given.mmin)
    _print_steps(counted.complete)
    print(f"\nb = {fit.b:.3f} ± {fit.b_sd:.3f}")
    print(_aki(counted, catalog.mag_rounding))
    print(f"M{fit.mag:g} and up: {fit.rate:.4g} a year")
    print(
        f"M{given.mmin:g} and up: {rate:.4g} a year; "
        f"sd of its ln {sd_ln:.3f}, correlation with b {rho:.2f}"
    )
    options.save_table(given, fit.bins)
    if given.plot:
        from hazard.plots.catalog import save_recurrence

        save_recurrence(fit, given.plot)
    if given.tree:
        key = f"sources.{given.source}"
        # The count and b are independent, and the source ties its rate to each b as the fit does.
        sets: dict[str, dict[str, object]] = {
            "b": {
                "key": [f"{key}.b_from", f"{key}.b_shift_sigma"],
                "values": [["catalog", round(sigmas, 4)] for sigmas in _SIGMAS],
                "labels": ["low", "fitted", "high"],
            },
            "activity": {
                "key": f"{key}.rate_scale",
                "values": [round(math.exp(sigmas / fit.count**0.5), 4) for sigmas in _SIGMAS],
            },
        }
        save_yaml(
            {name: own | {"weights": list(_WEIGHTS)} for name, own in sets.items()}, given.tree
        )


def _aki(counted: Counted, mag_rounding: float) -> str:
    """His estimate takes no account of periods, so it has only the years that they all share."""
    common = counted.periods.in_common()
    mags = counted.complete["mag"][common.covers(counted.complete)]
    try:
        found = steps.aki_b_value(mags, common.mag[0], mag_rounding=mag_rounding)
    except InputError:
        return "Aki's b is not known: too few events are in the years that all the periods share"
    return (
        f"Aki's b = {found.b:.3f}, with 95% limits of {found.low:.3f} and {found.high:.3f}, from "
        f"{found.events:,} events of {common.start[0]:.1f} to {common.end[0]:.1f}"
    )


def forecast(given: Namespace) -> None:
    from hazard.cli import catalog_forecast

    catalog_forecast.forecast(_catalog(given), given)


def _plane_fits(given: Namespace) -> PlaneFits:
    if given.fit and not (given.outline or given.depths):
        return section(PlaneFits, "plane_fits", given.fit, [])
    if given.fit or not (given.outline and given.depths):
        raise InputError("give either --fit, or --outline and --depths")
    outline = [corner.split(",") for corner in given.outline.split()]
    return section(
        PlaneFits,
        "plane_fits",
        {"planes": [{"outline": outline, "depth_range_km": given.depths}]},
        [],
    )


def planes(given: Namespace) -> None:
    catalog = _catalog(given)
    wanted = _plane_fits(given)
    events = catalog.weighted(catalog.selected(Inputs(), needing=["depth"]))
    fits = [steps.fit_plane(events, **dict(volume)) for volume in wanted.planes]
    slab = wanted.slab(fits)
    records = []
    for fit in fits:
        plane = fit.plane
        record = {"plane": plane.name, "dips_to": plane.dips_to, "events": len(fit.events)}
        record |= {"strike": plane.strike, "strike_error": fit.strike_error}
        record |= {"dip": plane.dip, "dip_error": fit.dip_error}
        record |= {"sigma_km": plane.sigma_km, "sigma_error_km": fit.sigma_error_km}
        distances = fit.distances_km(*given.site).unstack() if given.site else {}
        records.append(record | {f"{kind}_{n}_sigma_km": km for (kind, n), km in distances.items()})
    _print_steps(events)
    _print_planes(fits, given.site)
    options.save_table(given, pd.DataFrame(records))
    if given.slab:
        save_yaml(slab.model_dump(mode="json"), given.slab)
    if given.plot:
        from hazard.plots.catalog import save_sections

        save_sections(fits, events, [volume.outline for volume in wanted.planes], given.plot)


def _print_planes(fits: list[PlaneFit], site: list[float] | None) -> None:
    header = ["plane", "dips to", "events", "strike", "dip", "sigma (km)"]
    note = "Errors are by bootstrap."
    if site:
        header += ["nearest (km)", "vertical (km)"]
        note += " Distances are at 0, 1 and 2 sigma."
    rows = []
    for fit in fits:
        plane = fit.plane
        row = [
            plane.name,
            plane.dips_to,
            len(fit.events),
            f"{plane.strike:.1f} ± {fit.strike_error:.2f}",
            f"{plane.dip:.1f} ± {fit.dip_error:.2f}",
            f"{plane.sigma_km:.1f} ± {fit.sigma_error_km:.2f}",
        ]
        if site:
            distances = fit.distances_km(*site)
            for kind in ("nearest", "vertical"):
                row.append(" / ".join(f"{km:.1f}" for km in distances[kind]))
        rows.append(row)
    print_rows([header, *rows], 2)
    print(note)


def mmax(given: Namespace) -> None:
    events = _catalog(given).selected(Inputs(), needing=["mag", "depth"])
    regions = read_yaml(given.regions)[0] if given.regions else None
    table = steps.largest_events(events, regions, given.depths, given.count)
    _print_steps(events)
    options.save_table(given, table)
    rows = [["region", "depths (km)", "events", "Mw", "date", "lon", "lat", "depth"]]
    for row in table.itertuples():
        where = [number(x, ".2f") for x in (row.lon, row.lat)] + [number(row.depth, ".0f")]
        date = "n/a" if pd.isna(row.time) else str(row.time)[:10]
        band = f"{row.top_km:g} to {row.bottom_km:g}"
        rows.append([row.region, band, row.events, number(row.mag, ".2f"), date, *where])
    print_rows(rows, 2)
    if given.reference:
        print("\nThe largest non-interface magnitudes, after Fugro (2014), Table 5-2")
        known = [
            [
                row.region,
                row.note,
                number(row.mmax_100_to_400_km, ".1f"),
                number(row.mmax_below_400_km, ".1f"),
            ]
            for row in steps.mmax_reference().itertuples()
        ]
        print_rows([["region", "note", "100-400 km", "deeper"], *known], 2)


def plot(given: Namespace) -> None:
    from hazard.plots import catalog as figures

    catalog = _catalog(given)
    inputs = Inputs()
    events = catalog.selected(inputs, needing=())
    periods = catalog.counted(inputs).periods if catalog.completeness else None
    _print_steps(events)
    paths = [
        given.folder / f"{name}.png" for name in ("epicentres", "magnitude_depth", "magnitude_time")
    ]
    figures.save_epicentres(events, paths[0])
    figures.save_depths(events, paths[1])
    if events["time"].notna().any():
        figures.save_history(
            catalog.selected(inputs), catalog.mainshocks(inputs), periods, paths[2]
        )
    else:
        paths.pop()
    print("Wrote", *paths)


def avalues(given: Namespace) -> None:
    from hazard.cli import catalog_avalues

    catalog_avalues.avalues(given)


def grid(given: Namespace) -> None:
    settings = compose(*options.study_and_overrides([*given.arguments, "logic_tree=none"]))
    study = settings.checked(Study)
    sources = study.sources
    inputs = Inputs()
    name = given.source or next(iter(sources))
    if name not in sources:
        raise InputError(f"no source '{name}'; {suggest(name, sources)}")
    with settings.about(f"sources.{name}"):
        source = sources[name].resolved(inputs)
        source = source.with_plain_magnitudes() if isinstance(source, RatedSource) else source
        cells = source.cells(inputs)
        scale = source.rate_scale * source.total_rate(inputs)
        scale *= source.first_rules_scale(inputs) if study.rules == 1 else 1.0
    if given.csv and str(given.csv.resolve()) in inputs.sha256:
        raise InputError(f"{given.csv} is an input, and would be lost; save under another name")
    columns = {
        "lon": cells.lon.round(6),
        "lat": cells.lat.round(6),
        "depth": cells.depth_km.round(3),
    }
    table = pd.DataFrame(columns | {"rate": cells.rate * scale})
    assert source.mfd
    yearly = f"{table['rate'].sum():.4g} events a year from M{source.mfd.smallest:g}"
    title = f"{name}: {len(table):,} cells, {yearly}"
    options.save_table(given, table)
    if given.plot:
        from hazard.plots.catalog import save_rates

        save_rates(table, title, given.plot)
    print(title)
