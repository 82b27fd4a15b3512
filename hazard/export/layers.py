"""What a GIS is given: the design motion at each site, and the sources."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hazard.analysis import component
from hazard.analysis.motion import column, design_motion
from hazard.calculators import replanning
from hazard.export import contents, shapes, sources
from hazard.export.contents import Layer
from hazard.store.sweep import Member


def of_motions(
    members: Sequence[Member], of: Sequence[str], return_periods: Sequence[float]
) -> list[Layer]:
    return _by_run(members, lambda dataset: [_motions(dataset, of, return_periods)])


def of_sources(members: Sequence[Member]) -> list[Layer]:
    """The study's input files are read again."""
    return _by_run(members, lambda dataset: sources.layers(replanning.ask(dataset, None, None)))


def _by_run(members: Sequence[Member], made: Callable[[xr.Dataset], list[Layer]]) -> list[Layer]:
    parts = defaultdict(list)
    for member in members:
        for layer in made(member.dataset):
            parts[layer.name].append((contents.with_run(layer.table, member), layer.shapes))
    return [
        Layer(
            name,
            pd.concat([table for table, _ in own], ignore_index=True),
            np.concatenate([drawn for _, drawn in own]),
        )
        for name, own in parts.items()
    ]


def _motions(dataset: xr.Dataset, of: Sequence[str], return_periods: Sequence[float]) -> Layer:
    motion = design_motion(contents.statistics(dataset, of), return_periods)
    motion = motion.transpose("site", "statistic", "imt", "return_period")
    keys = [
        column(f"{imt}_{np.format_float_positional(years, 2, trim='-')}yr_{statistic}", imt)
        for statistic in motion["statistic"].values
        for imt in motion["imt"].values
        for years in motion["return_period"].values
    ]
    values = motion.values.reshape(-1, len(keys))
    digits = np.array([float(f"{value:.7g}") for value in values.ravel().tolist()])
    table = pd.DataFrame({"site": dataset["site"].values, "site_name": dataset["site_name"].values})
    table = table.join(pd.DataFrame(digits.reshape(values.shape), columns=keys))
    table["component"] = component.of_run(dataset.attrs)
    return Layer("motions", table, shapes.points(dataset["lon"].values, dataset["lat"].values))
