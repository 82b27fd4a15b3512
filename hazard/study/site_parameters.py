"""What OpenQuake's models read of a site beyond our own conditions, such as `xvf` or `region`."""

from functools import partial

import numpy as np

from hazard.geometry import sphere
from hazard.gmm.openquake.model import OpenQuakeModel
from hazard.schema import BadKey
from hazard.study.site_table import SiteFile, read_columns
from hazard.study.sites import Sites, SiteSettings
from hazard.tables import Inputs

_FLAGS = {"true": "1", "false": "0"}


def at_sites(
    model: OpenQuakeModel, settings: SiteSettings, sites: Sites, inputs: Inputs
) -> OpenQuakeModel:
    """With the values that it reads. The same object wherever those are the same."""
    usual = {name: str((settings.parameters or {}).get(name, "")) for name in model.parameters}

    def column(name: str) -> np.ndarray:
        if name in ("lon", "lat"):
            return sphere.wrap_lon(sites.lon) if name == "lon" else sites.lat
        own = np.full(len(sites), "")
        if settings.file:
            own = inputs.once(
                (settings.site_file, name), partial(_cells, settings.site_file, inputs, name)
            )
            own = own[sites.site_number.astype(int)]
        cells = np.where(own == "", usual[name], own)
        if (lacking := cells == "").any():
            raise BadKey(
                f"sites.parameters.{name}",
                f"is missing; {model.name} reads it, and the site '{sites.name[lacking][0]}' has "
                "none in a column of that name",
            )
        return cells if model.parameters[name] == "text" else _numbers(name, cells, sites)

    return inputs.once(
        (model, *usual.values()),
        lambda: model.at(sites.site_number, {name: column(name) for name in model.parameters}),
    )


def _cells(file: SiteFile, inputs: Inputs, name: str) -> np.ndarray:
    return np.array(read_columns(file, inputs, [name]).text(name))


def _numbers(name: str, cells: np.ndarray, sites: Sites) -> np.ndarray:
    words, which = np.unique(cells, return_inverse=True)

    def number(word: str) -> float:
        try:
            return float(_FLAGS.get(word.casefold(), word))
        except ValueError:
            return np.nan

    values = np.array([number(word) for word in words])[which]
    if (wrong := ~np.isfinite(values)).any():
        raise BadKey(
            "sites",
            f"the site '{sites.name[wrong][0]}' has '{cells[wrong][0]:.60}' as its {name}, "
            "which should be a number",
        )
    return values
