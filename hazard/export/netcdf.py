"""netCDF-4 with CF attributes: the store's variables, and the design motions."""

import json
from collections.abc import Hashable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import xarray as xr

import hazard.accessor  # noqa: F401
from hazard.analysis import component
from hazard.analysis.motion import design_motion
from hazard.errors import InputError
from hazard.export import contents
from hazard.imt import kind as kind_of
from hazard.imt import units
from hazard.store.sweep import Member, join
from hazard.study.yaml_file import parse_yaml
from hazard.tables.writer import replacing

# CF takes its units from UDUNITS.
_UNITS = {"1/year": "year-1", "m/s": "m s-1"}
_PREFIXES = {
    "mean": "mean_rate",
    "quantiles": "quantile_rate",
    "sources": "source_rate",
    "branches": "rate",
}
_MOTIONS = {"mean": "mean_motion", "quantiles": "quantile_motion"}
_ABOUT = {
    "lon": {"standard_name": "longitude", "long_name": "longitude"},
    "lat": {"standard_name": "latitude", "long_name": "latitude"},
    "site": {"long_name": "number of the site"},
    "site_name": {"long_name": "name of the site"},
    "site_vs30": {"long_name": "mean shear-wave velocity of the top 30 m"},
    "site_vs30measured": {"long_name": "1 if Vs30 is measured, 0 if it is inferred"},
    "site_z1pt0": {"long_name": "depth to a shear-wave velocity of 1 km/s"},
    "site_z2pt5": {"long_name": "depth to a shear-wave velocity of 2.5 km/s"},
    "site_backarc": {"long_name": "1 if the site is behind the volcanic arc"},
    "imt": {"long_name": "intensity measure"},
    "imt_units": {"long_name": "units of the levels and motions of each measure"},
    "quantile": {"long_name": "cumulative weight of the fractile", "units": "1"},
    "return_period": {"long_name": "return period", "units": "year"},
    "weight": {"units": "1"},
    "source": {"long_name": "name of the source"},
    "sample": {"long_name": "number of the sample"},
    "replicate": {"long_name": "independent design that the sample belongs to"},
    "bound": {"long_name": "end of the 95% interval"},
}
_WGS_84 = {
    "long_name": "WGS 84",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}


def write(
    members: Sequence[Member], path: Path, of: Sequence[str], return_periods: Sequence[float]
) -> None:
    """Write the curves named in `of`, or else all. A grid is written on `lat` and `lon`."""
    for kind in of:
        for member in members:
            contents.rates(member.dataset, kind)
    first = members[0].dataset
    dataset = join(members) if members[0].values else first
    if lost := [kind for kind in of if _PREFIXES[kind] not in dataset]:
        raise InputError(f"the runs differ in their {lost[0]}; export each run's folder")
    # Where the runs differ in these, the first one's stand for the file.
    dataset = dataset.assign_attrs({key: first.attrs[key] for key in ("name", "versions")})
    study, _ = parse_yaml(first.attrs["study"], "the stored study")
    same_sites = dataset["lon"].ndim == dataset["lat"].ndim == 1
    is_grid = study["sites"]["grid"] and dataset.sizes["site"] > 1 and same_sites
    result = _chosen(dataset.hazard.unstack() if is_grid else dataset, of, return_periods)
    for key in result.attrs.pop("swept", ()):
        result[key].attrs["long_name"] = f"swept key {key}"
    result.attrs["horizontal_component"] = component.of_run(dataset.attrs)
    _describe(result)
    encoding: dict[Hashable, dict[str, object]] = {
        name: {"_FillValue": None} for name in result.coords
    }
    for name, array in result.data_vars.items():
        if array.chunks and array.ndim:
            encoding[name] = {"zlib": True, "complevel": 1, "chunksizes": array.data.chunksize}
    with replacing(path) as draft:
        result.to_netcdf(draft, engine="h5netcdf", encoding=encoding)


def _chosen(dataset: xr.Dataset, of: Sequence[str], return_periods: Sequence[float]) -> xr.Dataset:
    prefixes = tuple(_PREFIXES[kind] for kind in of or _PREFIXES)
    names = [name for name in dataset.data_vars if str(name).startswith(prefixes)]
    if "rate" in names:
        names.append("weight")
    result = dataset[names].drop_encoding().copy()
    ours = {"crs", "imt_units", *_MOTIONS.values()}
    result = result.rename(
        {name: contents.free_name(name, result.variables) for name in ours & set(result.variables)}
    )
    for kind, name in _MOTIONS.items():
        if _PREFIXES[kind] in result:
            motion = design_motion(result[_PREFIXES[kind]], return_periods).astype(np.float32)
            result[name] = motion.dims, motion.data
            result.coords["return_period"] = list(return_periods)
    result = result.assign_coords(imt_units=("imt", [units(imt) for imt in result["imt"].values]))
    # A GIS takes the last two dimensions for the map.
    return result.transpose(..., "lat", "lon") if "lat" in result.dims else result


def _describe(result: xr.Dataset) -> None:
    for name, variable in result.variables.items():
        attrs = {"long_name": f"branch set {name}"} | variable.attrs | _ABOUT.get(str(name), {})
        if "units" in attrs:
            attrs["units"] = _UNITS.get(attrs["units"], attrs["units"])
        if name in ("lon", "lat") and name in result.dims:
            attrs["axis"] = "X" if name == "lon" else "Y"
        variable.attrs = attrs
    (unit, udunits), *others = {(k.units, k.udunits) for k in map(kind_of, result["imt"].values)}
    for name, meaning in {
        "level": "level of ground motion",
        "mean_motion": "ground motion of the mean hazard",
        "quantile_motion": "ground motion of each fractile of the hazard",
    }.items():
        if name in result.variables:
            result[name].attrs = (
                {"long_name": meaning, "comment": "the units differ by measure: see imt_units"}
                if others
                else {"long_name": f"{meaning}, in {unit}", "units": udunits}
            )
    for array in result.data_vars.values():
        if "lon" in array.coords:
            array.attrs["grid_mapping"] = "crs"
    result["crs"] = xr.Variable((), np.int32(0), _WGS_84)
    own = {k: v for k, v in result.attrs.items() if k not in ("units", "complete", "coordinates")}
    if warned := own.pop("warnings", None):
        own["warnings"] = "\n".join(warned)
    result.attrs = {
        "Conventions": "CF-1.11",
        "title": f"Seismic hazard: {own['name']}",
        "source": f"slab-hazard {own['versions']['slab-hazard']}",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} exported by {contents.producer()}",
    } | {key: json.dumps(value) if isinstance(value, dict) else value for key, value in own.items()}
    result.attrs["comment"] = (
        f"Departs from CF in that these coordinates are labels, not monotonic numbers: "
        f"{' '.join(_labels(result))}. They have their dimensions' names, to select by."
    )


def _labels(result: xr.Dataset) -> list[str]:
    """CF would have these named apart from their dimensions, but programs select by them."""
    return [
        str(name)
        for name, index in result.indexes.items()
        if index.dtype.kind not in "iuf"
        or not index.is_unique
        or not (index.is_monotonic_increasing or index.is_monotonic_decreasing)
    ]
