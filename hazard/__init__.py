"""Seismic hazard logic trees and their sensitivities.

The names in `__all__` and the accessor `dataset.hazard` are the public interface; the modules
behind them are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hazard.errors import DefaultWarning, HazardWarning, InputError, RangeWarning

if TYPE_CHECKING:
    from hazard import catalog, location, occurrence, plots
    from hazard.analysis.residuals import residuals
    from hazard.analysis.tornado import tornado
    from hazard.calculators.conditional import conditional_spectrum
    from hazard.calculators.controlling import controlling_earthquakes
    from hazard.calculators.derivatives import derivatives
    from hazard.calculators.disaggregation import disaggregate
    from hazard.calculators.scenario import scenario
    from hazard.catalog.reader import read_catalog
    from hazard.gmm import ground_motion
    from hazard.gmm.plugins import UserModel
    from hazard.store.reader import open_run as open
    from hazard.store.sweep import open_sweep
    from hazard.study.outlines import read_outlines
    from hazard.workflow import run, simulate

__all__ = [
    "DefaultWarning",
    "HazardWarning",
    "InputError",
    "RangeWarning",
    "UserModel",
    "catalog",
    "conditional_spectrum",
    "controlling_earthquakes",
    "derivatives",
    "disaggregate",
    "ground_motion",
    "location",
    "occurrence",
    "open",
    "open_sweep",
    "plots",
    "read_catalog",
    "read_outlines",
    "residuals",
    "run",
    "scenario",
    "simulate",
    "tornado",
]

# Imported on first use, so that `hazard --help` need not wait for JAX.
_HOMES = {
    "UserModel": "gmm.plugins:UserModel",
    "conditional_spectrum": "calculators.conditional:conditional_spectrum",
    "controlling_earthquakes": "calculators.controlling:controlling_earthquakes",
    "derivatives": "calculators.derivatives:derivatives",
    "disaggregate": "calculators.disaggregation:disaggregate",
    "ground_motion": "gmm:ground_motion",
    "open": "store.reader:open_run",
    "open_sweep": "store.sweep:open_sweep",
    "read_catalog": "catalog.reader:read_catalog",
    "read_outlines": "study.outlines:read_outlines",
    "residuals": "analysis.residuals:residuals",
    "run": "workflow:run",
    "scenario": "calculators.scenario:scenario",
    "simulate": "workflow:simulate",
    "tornado": "analysis.tornado:tornado",
}


def __getattr__(name: str) -> Any:
    if name in ("catalog", "location", "occurrence", "plots"):
        return importlib.import_module(f"hazard.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'hazard' has no attribute '{name}'")
    if name in ("open", "open_sweep", "run"):
        importlib.import_module("hazard.accessor")
    module, attribute = _HOMES[name].split(":")
    return getattr(importlib.import_module(f"hazard.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
