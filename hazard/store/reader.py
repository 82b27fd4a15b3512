"""The one reader of stores."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import zarr

from hazard.errors import InputError
from hazard.lazy import xr
from hazard.store.chunks import CHECKSUM, PlaceStore
from hazard.store.layout import ATTRIBUTES, FORMAT_VERSION, INDEX, STORE, SWEEP
from hazard.store.place import Place
from hazard.study.compose import Settings, stored
from hazard.study.urls import is_url

_OF_AN_ARRAY = ("zarr_format", "shape", "chunks", "dtype", "compressor", "fill_value", "order")


def open_run(run: str | os.PathLike[str], *, allow_incomplete: bool = False) -> xr.Dataset:
    """Open a run's results.

    Parameters
    ----------
    run
        The run's folder, or a store within it: a path or a URL.
    allow_incomplete
        Open an unfinished run too. Its missing parts read as NaN.

    Returns
    -------
    xarray.Dataset
        Lazy. Rates of exceedance are annual, and levels are in each measure's units.

    Raises
    ------
    InputError
        If it is not a run, or is unfinished, damaged or of a later format.

    Examples
    --------
    >>> results = hazard.open("outputs/watana")  # doctest: +SKIP
    >>> results["mean_rate"].sel(imt="PGA").dims  # doctest: +SKIP
    ('site', 'level')
    """
    store, index = _find(Place(run))
    mend = "give the run's command again, with the same output"
    try:
        metadata = _mapping(_mapping(json.loads(index))["metadata"])
        for key, about in metadata.items():
            _mapping(about, _OF_AN_ARRAY if key.endswith(".zarray") else ())
        attributes = _mapping(json.loads(store.read(ATTRIBUTES) or b"{}"))
        version = metadata[ATTRIBUTES].get("format_version")
        complete = attributes.get("complete") and metadata[ATTRIBUTES].get("complete")
        if version != FORMAT_VERSION:
            raise InputError(
                f"{store}: format_version is {version}, but this slab-hazard reads "
                f"{FORMAT_VERSION}; if it is a store of a later release, upgrade"
            )
        if not (complete or allow_incomplete):
            raise InputError(
                f"{run}: the run has not finished; to resume it, {mend}, "
                "or look at what there is with hazard.open(..., allow_incomplete=True)"
            )
        checked = {
            key.partition("/")[0]
            for key, about in metadata.items()
            if key.endswith("/.zarray") and about["compressor"] == CHECKSUM.get_config()
        }
        # A copy that xarray wrote leaves out the chunks that hold only the fill value.
        gaps = allow_incomplete or not complete or not str(store).endswith(STORE)
        place = PlaceStore(store, checked, gaps)
        dataset = xr.open_zarr(place, zarr_format=2, consolidated=True, chunks={})
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:  # a TypeError is a library's, or our own
        raise InputError(f"{store}: the store is damaged ({error}); {mend}") from None
    dataset.encoding["source"] = str(store.local or store)
    return dataset


def _mapping(found: object, keys: Sequence[str] = ()) -> dict[str, Any]:
    """Checked here, since zarr would meet these faults with a TypeError."""
    if not isinstance(found, dict):
        raise ValueError(f"{found!r:.40} is where a mapping should be")
    if lost := [key for key in keys if key not in found]:
        raise ValueError(f"an array has no {lost[0]}")
    return found


def open_arrays(run: str) -> Any:
    """The zarr group of a run that has just finished. It needs neither xarray nor dask."""
    store = PlaceStore(Place(run) / STORE, checked=(), gaps=False)
    return zarr.open_consolidated(store, mode="r", zarr_format=2)


def folder_of(run: str) -> Place:
    """The folder that holds the store which `open_run` opens."""
    store, _ = _find(Place(run))
    return Place(store.local.parent if store.local else str(store).rpartition("/")[0])


def settings_of(dataset: xr.Dataset) -> Settings:
    """Those that its run was made from."""
    store = dataset.encoding.get("source")
    run = store and (store.rpartition("/")[0] if is_url(store) else str(Path(store).parent))
    return stored(dataset.attrs["name"], dataset.attrs["study"], run)


def _find(run: Place) -> tuple[Place, bytes]:
    try:
        for store in (run / STORE, run):
            if (index := store.read(INDEX)) is not None:
                return store, index
        begun = (run / STORE).read(ATTRIBUTES)
        sweep = run.read(SWEEP)
    except OSError as error:
        raise InputError(f"{run}: cannot be read: {error.strerror}") from None
    if begun:
        raise InputError(f"{run}: the run has not finished; to resume it, give its command again")
    if sweep:
        raise InputError(
            f"{run}: holds the runs of a sweep, and this needs one; name its folder, such as "
            f"{run / '0'}. A whole sweep is taken by tornado, plot curves, plot spectra, "
            "export, report and hazard.open_sweep"
        )
    raise InputError(f"{run}: not a run folder, since it has no {STORE}; 'hazard run' makes one")
