"""How far recorded motions lie from those that models predict."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from hazard.analysis.comparison import distinct_models
from hazard.arrays import Floats, Indices
from hazard.errors import InputError, warn
from hazard.gmm import GroundMotionModel
from hazard.gmm.columns import HEADERS, LIMITS, OPTIONAL, field_values, motions
from hazard.gmm.registry import Named, evaluate
from hazard.imt import canonical, only_from_openquake, period_s, units
from hazard.schema import File
from hazard.tables import read_table
from hazard.tables.reader import parse_table

# What a column that the table lacks equals, if ruptures are points.
_STAND_INS = {"rrup": "rhypo", "rhypo": "rrup", "ztor": "hypo_depth"}
# Read whatever the models, to select and to describe recordings. Other columns only on demand.
_ALWAYS_READ = ("mag", "rjb", "rrup", "rhypo", "hypo_depth", "ztor", "rake", "vs30")
_LABELS = {"record": ("record", "record_id", "id"), "event": ("event", "event_id", "eqid")}


class Residuals(NamedTuple):
    summary: pd.DataFrame  # a row for each model
    records: pd.DataFrame  # a row for each model and recording


def residuals(
    recordings: str | os.PathLike[str] | pd.DataFrame,
    models: Named | Sequence[Named],
    region: str,
    imt: str | float = "PGA",
    *,
    vs30: float | None = None,
    rake: float | None = None,
    mag_range: tuple[float, float] | None = None,
    depth_range_km: tuple[float, float] | None = None,
) -> Residuals:
    """Compare ground-motion models with recordings.

    Parameters
    ----------
    recordings
        A file or a table. It has a column named after `imt` (in g; PGV in cm/s), and the models'
        inputs with the names and units of `ground_motion`. `record` and `event` are optional
        labels; standard errors count the recordings of one event as one draw.
    models
        Names, or paths of tables.
    region
        Which form of the models: "intraslab", "interface" or "crustal".
    imt
        "PGA", "PGV", the likes of "SA(1.0)", or a period in seconds.
    vs30, rake
        In m/s and degrees, for recordings without their own.
    mag_range, depth_range_km
        Keep only the recordings of these magnitudes and hypocentral depths, ends included.

    Returns
    -------
    summary
        A row for each model: the residuals' mean, scatter and trends.
    records
        A row for each model and recording. Its `residual` is ln(recorded / median).

    Examples
    --------
    >>> import hazard
    >>> alaska = "builtin:jacob_hauksson_1983.csv"
    >>> summary, records = hazard.residuals(alaska, "joyner_boore_1981", "crustal")
    >>> len(records)
    51
    """
    chosen = distinct_models(models, region)
    fields = {*_ALWAYS_READ, *(field for model in chosen for field in model.inputs)}
    table, name = _read(recordings, imt, fields)
    for column, value in {"vs30": vs30, "rake": rake}.items():
        if value is not None:
            low, high = LIMITS[column]
            if not low <= value <= high:
                raise InputError(f"{column}: {value:g} is outside {low:g} to {high:g}")
            table[column] = table[column].fillna(value) if column in table else float(value)
    for column, limits in {"mag": mag_range, "hypo_depth": depth_range_km}.items():
        if limits is not None:
            if column not in table or not table[column].between(*limits).any():
                raise InputError(
                    f"{name}: no recording has {column} from {limits[0]} to {limits[1]}"
                )
            table = table[table[column].between(*limits)]
    distance = next((column for column in ("rrup", "rhypo", "rjb") if column in table), None)
    if distance is None:
        raise InputError(f"{name}: give a distance in km, in a column rrup, rhypo or rjb")
    parts = [_of_model(model, table, imt, name) for model in chosen]
    summary = pd.DataFrame([_summary(part, distance) for part in parts])
    return Residuals(summary, pd.concat(parts, ignore_index=True))


def _read(
    recordings: str | os.PathLike[str] | pd.DataFrame, imt: str | float, fields: Collection[str]
) -> tuple[pd.DataFrame, str]:
    """The recordings of that intensity measure, and what messages call the table."""
    if only_from_openquake(imt):
        raise InputError(f"residuals are for PGA, PGV and SA, not for {canonical(imt)}")
    period = period_s(imt)
    spellings = [canonical(imt)]
    if period > 0:
        spellings += [
            form.format(t) for form in ("SA({})", "SA{}") for t in (period, f"{period:g}")
        ]
    unit = units(imt)
    spellings += [form.format(s, unit) for form in ("{} ({})", "{}_{}") for s in spellings]
    headers = {field: aliases for field, aliases in HEADERS.items() if field in fields}
    columns = _LABELS | headers | {"observed": tuple(spellings)}
    optional = columns.keys() - {"mag", "observed"}
    if isinstance(recordings, pd.DataFrame):
        table = parse_table(
            recordings.to_csv(index=False), Path("the recordings"), columns, optional
        )
    else:
        table = read_table(TypeAdapter(File).validate_python(recordings), columns, optional)
    path = table.path
    lines = [f"{table.unit} {line}" for line in table.lines]
    found = pd.DataFrame(
        {
            "record": [own or line for own, line in zip(table.text("record"), lines, strict=True)],
            "event": [own or line for own, line in zip(table.text("event"), lines, strict=True)],
            **{field: field_values(table, field) for field in headers if field in table.cells},
            "observed": motions(table, "observed", period, gaps=True),
        }
    )
    if found["observed"].isna().all():
        raise InputError(f"{path}: the column {canonical(imt)} is empty")
    return found.dropna(subset="observed").dropna(axis="columns", how="all"), path.name


def _of_model(
    model: GroundMotionModel, table: pd.DataFrame, imt: str | float, name: str
) -> pd.DataFrame:
    used = {}
    for field in dict.fromkeys(f for f in ("mag", *model.inputs) if f not in OPTIONAL):
        used[field] = field if field in table else _STAND_INS.get(field, field)
        if used[field] not in table:
            mend = f", or give one {field} for all" if field in ("vs30", "rake") else ""
            raise InputError(f"{name}: {model.name} needs {field}; add that column{mend}")
        if used[field] != field:
            warn(f"{name} has no {field}, so {used[field]} stands in, as for point ruptures")
    gaps = table[list(set(used.values()))].isna()
    if (lacking := gaps.any(axis="columns")).any():
        what = " or ".join(sorted(gaps.columns[gaps.any()]))
        if lacking.all():
            raise InputError(f"{name}: every recording lacks the {what} that {model.name} needs")
        warn(
            f"{name}: {lacking.sum()} of {len(table)} recordings lack {what}, so {model.name} "
            f"leaves them out (first: {table['record'][lacking].iloc[0]})"
        )
    rows = table[~lacking]
    # Fields that the model does not read may still bound its range.
    scenario = {field: rows[field].to_numpy() for field in HEADERS if field in rows}
    scenario |= {field: rows[column].to_numpy() for field, column in used.items()}
    ln_median, sigma = (part.astype(float) for part in evaluate(model, imt, scenario, how_far=True))
    residual = np.log(rows["observed"]) - ln_median
    return rows.assign(
        model=model.name,
        median=np.exp(ln_median),
        sigma=sigma,
        residual=residual,
        epsilon=residual / sigma,
    )[["model", *rows.columns, "median", "sigma", "residual", "epsilon"]]


def _summary(rows: pd.DataFrame, distance: str) -> dict[str, object]:
    residual = rows["residual"].to_numpy()
    event, _ = pd.factorize(rows["event"])
    mean, mean_se = _fit(residual, event)
    mag_slope, mag_se = _fit(residual, event, rows["mag"].to_numpy())
    km = rows[distance].to_numpy()
    known = np.isfinite(km)
    distance_slope, distance_se = _fit(residual[known], event[known], ln_distance(km[known]))
    return {
        "model": rows["model"].iloc[0],
        "records": len(rows),
        "events": len(set(event)),
        "mean": mean,
        "mean_se": mean_se,
        "sd": rows["residual"].std(),
        "above_median": (rows["epsilon"] > 0).mean(),
        "above_84th": (rows["epsilon"] > 1).mean(),
        "mag_slope": mag_slope,
        "mag_slope_se": mag_se,
        "distance": distance,
        "ln_distance_slope": distance_slope,
        "ln_distance_slope_se": distance_se,
    }


def ln_distance(km: Floats) -> Floats:
    return np.log(np.maximum(km, 1))  # a station may stand right above the rupture


def _fit(y: Floats, event: Indices, x: Floats | None = None) -> tuple[float, float]:
    """The mean of `y`, or its least-squares slope on `x`, and the standard error.

    That is the cluster-robust one with the usual correction for small samples (Cameron and Miller
    2015, J. Human Resources 50, 317-372). For the mean of unrelated recordings it is sd / root n.
    """
    if x is not None and len(set(x)) < 2:
        return np.nan, np.nan
    lever = np.ones(len(y)) if x is None else x - x.mean()
    estimate = float(lever @ y / (lever @ lever))
    fitted = 1 if x is None else 2
    events = len(set(event))
    if events <= fitted:
        return estimate, np.nan
    left = y - y.mean() - (0 if x is None else estimate * lever)
    scale = events / (events - 1) * (len(y) - 1) / (len(y) - fitted)
    by_event = np.bincount(event, lever * left)
    return estimate, float(np.sqrt(scale * (by_event @ by_event)) / (lever @ lever))
