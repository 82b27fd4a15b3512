"""`hazard export`: a run in the formats of other programs."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hazard.cli import options
from hazard.cli.text import printable
from hazard.errors import InputError, warn

if TYPE_CHECKING:
    import xarray as xr

    from hazard.store.sweep import Member

_ENDINGS = {
    ".xlsx": "xlsx",
    ".csv": "csv",
    ".tsv": "csv",
    ".nc": "netcdf",
    ".gpkg": "gpkg",
    ".geojson": "geojson",
    ".json": "geojson",
}
# These promise no format, or only go with the one that --format names.
_LOOSE_ENDINGS = {
    "csv": (".txt", ".dat"),
    "geojson": (".txt",),
    "netcdf": (".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", ".dat"),
}
_STATISTICS = ("mean", "quantiles")
_HOLDS = {
    "xlsx": _STATISTICS,
    "csv": (*_STATISTICS, "branches", "sources"),
    "netcdf": (*_STATISTICS, "branches", "sources"),
    "gpkg": (*_STATISTICS, "sources"),
    "geojson": (*_STATISTICS, "sources"),
    "openquake": (*_STATISTICS, "branches"),
}


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "export",
        _export,
        "write a run or a sweep as a workbook, GIS layers, CSV, netCDF or OpenQuake's curves",
        """hazard export outputs/watana results.xlsx
        hazard export outputs/watana layers.gpkg
        hazard export outputs/watana sources.geojson --of sources
        hazard export outputs/watana curves.csv
        hazard export outputs/watana branches.csv --of branches --return-period 10000
        hazard export outputs/watana hazard.nc
        hazard export outputs/watana map.geojson --of mean --probability 0.02 --years 50
        hazard export outputs/watana curves --format openquake --years 1""",
    )
    options.add_run(parser)
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help=".xlsx, .gpkg, .geojson, .csv or .nc; for openquake, a folder",
    )
    add("--format", choices=list(_HOLDS), help="default: by the ending of FILE")
    add(
        "--of",
        choices=_HOLDS["csv"],
        help="which curves (default: the mean and the quantiles; in netCDF, all); "
        "for a GIS, 'sources' is their places and rates",
    )
    add(
        "--site",
        action="append",
        help="only this one: a name, a number, or --site=lon,lat for the nearest; may be repeated",
    )
    add("--imt", help="only this measure")
    add(
        "--return-period",
        type=float,
        action="append",
        metavar="YEARS",
        help="of design motions, which a CSV then holds in place of curves; may be repeated "
        "(default: the study's)",
    )
    add(
        "--probability",
        type=float,
        action="append",
        help="in --years, such as 0.1; like --return-period",
    )
    add("--years", type=float, help="of probabilities (default: the study's window, or else 50)")


def _export(given: argparse.Namespace) -> None:
    kind = _format(given)
    from hazard.analysis import motion, window
    from hazard.export import contents, openquake, tidy

    whole = [
        own._replace(dataset=_at_sites(own.dataset, given.site)) for own in options.members(given)
    ]
    members = [own._replace(dataset=contents.with_imt(own.dataset, given.imt)) for own in whole]
    usual = members[0].dataset.attrs.get("window", {}).get("years", 50)
    years = float(motion.checked_years(usual if given.years is None else given.years, "--years"))
    asked = list(given.return_period or ())
    asked += [float(motion.return_period_of(p, years)) for p in given.probability or ()]
    if asked and kind == "openquake":
        raise InputError("openquake holds whole curves; leave out the return period or probability")
    if given.probability or kind == "xlsx" or (kind in ("csv", "openquake") and not asked):
        for own in members:
            window.check_years(own.dataset, years)
    stored = [period for own in members for period in own.dataset.attrs["return_periods"]]
    periods = sorted(set(motion.checked_years(asked or stored).tolist()))
    of = (given.of,) if given.of else _STATISTICS
    if kind == "xlsx":
        from hazard.export import workbook

        request = workbook.Request(
            of=of,
            return_periods=periods,
            years=years,
            imt=given.imt,
            sites_are_chosen=bool(given.site),
            weights=given.weights or (),
        )
        workbook.write(whole, given.file, request)
    elif kind == "netcdf":
        from hazard.export import netcdf

        netcdf.write(members, given.file, of if given.of else (), periods)
    elif kind in ("geojson", "gpkg"):
        _write_layers(given, kind, members, periods)
    elif kind == "openquake":
        openquake.write(members, given.file, of, years)
    elif asked:
        tidy.write_motions(members, given.file, of, periods)
    else:
        tidy.write_curves(members, given.file, of, years)
    print(printable(f"Wrote {given.file}"))


def _format(given: argparse.Namespace) -> str:
    from hazard.tables.writer import ending

    suffix = ending(given.file)
    kind = given.format or _ENDINGS.get(suffix)
    if kind is None:
        raise InputError(
            f"{given.file}: end the name in .xlsx, .gpkg, .geojson, .csv or .nc, "
            f"or give --format ({', '.join(_HOLDS)})"
        )
    fitting = [own for own, name in _ENDINGS.items() if name == kind]
    if fitting and suffix not in ("", *fitting, *_LOOSE_ENDINGS.get(kind, ())):
        raise InputError(f"{given.file}: with --format {kind}, end the name in {fitting[0]}")
    if not fitting and suffix in _ENDINGS:
        raise InputError(f"{given.file}: --format {kind} writes a folder; leave out {suffix}")
    if given.of and given.of not in _HOLDS[kind]:
        raise InputError(f"--of {given.of}: {kind} takes {', '.join(_HOLDS[kind])}")
    if kind == "gpkg":
        from hazard.export.geopackage import check_installed

        check_installed(given.file)
    return kind


def _at_sites(run: "xr.Dataset", sites: list[str] | None) -> "xr.Dataset":
    from hazard.analysis import selection

    dataset = selection.as_dataset(run)
    numbers = dict.fromkeys(int(selection.at_site(dataset, own)["site"]) for own in sites or ())
    return dataset.sel(site=list(numbers)) if numbers else dataset


def _write_layers(
    given: argparse.Namespace, kind: str, members: "list[Member]", periods: list[float]
) -> None:
    from hazard.export import geojson, geopackage, layers

    if given.of == "sources":
        found = layers.of_sources(members)
    else:
        found = layers.of_motions(members, (given.of,) if given.of else _STATISTICS, periods)
    if kind == "geojson":
        geojson.write(found, given.file, members[0].dataset.attrs["name"])
        return
    if not given.of:
        try:
            found += layers.of_sources(members)
        except InputError as error:
            warn(f"{given.file} has the motions, but not the sources: {error}")
    geopackage.write(found, given.file)
