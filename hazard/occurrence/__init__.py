"""When great earthquakes recur: renewal models, moment budgets and forecasts for segments.

The names in `__all__` are public. Times are in years, probabilities are fractions, and moments are
in dyn cm.
"""

from hazard.occurrence.fitting import fit_intervals
from hazard.occurrence.from_catalog import catalog_forecast
from hazard.occurrence.ledger import historic_magnitudes, moment_balance
from hazard.occurrence.moment import (
    molnar_moment_rate,
    moment_magnitude,
    plate_moment_rate,
    recharge,
    recurrence_years,
    seismic_moment,
    stored_magnitude,
)
from hazard.occurrence.predictable import NORTH_PACIFIC
from hazard.occurrence.regression import fit_time_predictable, mainshock_pairs
from hazard.occurrence.renewal import BPT, Lognormal, Normal, Poisson
from hazard.occurrence.section import Occurrence
from hazard.occurrence.segments import forecast

__all__ = [
    "BPT",
    "NORTH_PACIFIC",
    "Lognormal",
    "Normal",
    "Occurrence",
    "Poisson",
    "catalog_forecast",
    "fit_intervals",
    "fit_time_predictable",
    "forecast",
    "historic_magnitudes",
    "mainshock_pairs",
    "molnar_moment_rate",
    "moment_balance",
    "moment_magnitude",
    "plate_moment_rate",
    "recharge",
    "recurrence_years",
    "seismic_moment",
    "stored_magnitude",
]
