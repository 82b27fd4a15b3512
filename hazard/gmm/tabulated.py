"""A user's model given as a table of medians and sigmas."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from hazard.arrays import Floats, Indices
from hazard.context import Context
from hazard.errors import InputError, warn
from hazard.gmm.columns import HEADERS, LIMITS, motions, periods_s
from hazard.gmm.model import (
    LOWEST_SIGMA,
    Coefficients,
    GroundMotionModel,
    Motion,
    Ranges,
    Tectonics,
    Term,
    imt_name,
    quantity,
)
from hazard.tables import Table, parse_file
from hazard.tables.reader import parse_table

DISTANCES = ("rrup", "rjb", "rhypo")
DEPTHS = ("hypo_depth", "ztor")
_AXES = ("mag", *DISTANCES, *DEPTHS, "vs30")
_COLUMNS = {
    "imt": ("imt", "period"),
    **{name: HEADERS[name] for name in _AXES},
    "median": ("median", "median_g", "median (g)"),
    "sigma": ("sigma",),
    "tau": ("tau",),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedModel(GroundMotionModel):
    """Its one coefficient is the place of each period among the tabulated values."""

    periods_s: Floats

    @cached_property
    def table(self) -> dict[str, Floats]:
        return {"period": self.periods_s, "place": np.arange(len(self.periods_s), dtype=float)}

    def warn_outside(self, used: Ranges, how_far: bool = True) -> None:
        if passed := self.outside(used):
            raise InputError(
                f"{self.coefficients}: the table has no values for {passed}; add rows that reach "
                "so far, or keep within it (in a study, calc.max_distance_km limits distances)"
            )


def read_model(path: Path, region: Tectonics) -> TabulatedModel:
    return parse_file(path, lambda text, named: _parsed(text, named, region))


@lru_cache(maxsize=16)  # a new model would be compiled anew
def _parsed(text: str, path: Path, region: Tectonics) -> TabulatedModel:
    optional = (*DISTANCES, *DEPTHS, "vs30", "tau")
    table = parse_table(text, path, _COLUMNS, optional, others=True)
    for kind, fewest in [(DISTANCES, 1), (DEPTHS, 0)]:
        if not fewest <= sum(name in table.cells for name in kind) <= 1:
            many = "exactly" if fewest else "at most"
            raise InputError(f"{path}: give {many} one of the columns {', '.join(kind)} (in km)")
    columns = {"imt": periods_s(table, "imt")}
    columns |= {name: table.numbers(name, *LIMITS[name]) for name in _AXES if name in table.cells}
    hint = "; it is the standard deviation of the natural log"
    sigma = table.numbers("sigma", LOWEST_SIGMA, 3, hint=hint)
    tau = table.numbers("tau", 0, gaps="tau" not in table.cells)
    if (tau > sigma).any():
        raise table.error(int((tau > sigma).argmax()), "tau", "it is more than the total, sigma")
    # A full grid also holds ruptures that are nearer than they are deep.
    km = columns.get("rrup", columns.get("rhypo", np.inf))
    real = km >= columns.get("hypo_depth", columns.get("ztor", np.zeros(1)))
    ln_median = np.log(motions(table, "median", columns["imt"], real=real))
    axes, order = _grid(table, columns)
    values = {"ln_median": ln_median[order], "sigma": sigma[order], "tau": tau[order]}
    periods = axes.pop("imt")
    for name in axes.keys() & {"mag", *DISTANCES}:
        if len(axes[name]) < 2:
            raise InputError(f"{path}: every row has the same {name}; give at least two")
    if unused := [header for header in table.cells if header and header not in _COLUMNS]:
        warn(f"{path}: the model does not depend on the columns {', '.join(unused)}")
    varying = {name: nodes for name, nodes in axes.items() if len(nodes) > 1}
    return TabulatedModel(
        name=path.name,
        region=region,
        equation=partial(_motion, axes=varying, values=values),
        coefficients=path,
        inputs=tuple(axes),
        paper="a table",
        ranges={name: (float(nodes[0]), float(nodes[-1])) for name, nodes in axes.items()},
        depth_edges_km=tuple(float(km) for name in DEPTHS for km in varying.get(name, ())),
        vs30_limits=tuple(map(float, varying.get("vs30", ()))),
        site_classes="vs30" not in varying,
        periods_s=periods,
    )


def _grid(table: Table, columns: dict[str, Floats]) -> tuple[dict[str, Floats], Indices]:
    """Each column's distinct values, and the rows in the order of all their combinations."""
    axes = {name: np.unique(values) for name, values in columns.items()}
    rows: dict[tuple[float, ...], int] = {}
    for row, point in enumerate(zip(*columns.values(), strict=True)):
        if rows.setdefault(point, row) != row:
            raise InputError(
                f"{table.path}, line {table.lines[row]}: the same {', '.join(columns)} as on "
                f"line {table.lines[rows[point]]}; keep one"
            )
    if len(rows) < math.prod(map(len, axes.values())):
        period, *rest = next(p for p in itertools.product(*axes.values()) if p not in rows)
        where = (f"{n} {quantity(n, x)}" for n, x in zip(list(axes)[1:], rest, strict=True))
        raise InputError(
            f"{table.path}: no row for {imt_name(period)} at {', '.join(where)}; "
            "every combination of the values needs one"
        )
    return axes, np.array([rows[point] for point in sorted(rows)])


def _scaled(name: str, value: Term, nodes: Floats) -> Term:
    """The scale on which the table is straight between its nodes."""
    if name not in (*DISTANCES, "vs30"):
        return value
    ratio = value / nodes[nodes > 0][0]
    # Linear up to the first distance that has a logarithm.
    return jnp.where(ratio < 1, ratio - 1, jnp.log(jnp.where(ratio < 1, 1, ratio)))


class _Corner(NamedTuple):
    """Of the table's cell around a context."""

    row: Int[Array, "..."]
    median_weight: Term
    sigma_weight: Term


def _motion(
    c: Coefficients,
    pga: Coefficients,
    x: Context,
    axes: dict[str, Floats],
    values: dict[str, Floats],
) -> Motion:
    """Each of `values` has a row for every combination of a period and the `axes`, in order.

    The engine's nodes reach a little past what a study uses, so the median runs straight on
    beyond the table, while the sigmas stay level. `warn_outside` refuses any real use of that.
    """
    corners = [_Corner(row=c["place"].astype(int), median_weight=1.0, sigma_weight=1.0)]
    for name, nodes in axes.items():
        edges = jnp.asarray(_scaled(name, jnp.asarray(nodes, jnp.float32), nodes))
        at = jnp.asarray(_scaled(name, jnp.asarray(getattr(x, name), jnp.float32), nodes))
        below = (at[..., None] >= edges[1:-1]).sum(axis=-1)
        share = (at - edges[below]) / (edges[below + 1] - edges[below])
        held = jnp.where(share < 0, 0, jnp.where(share > 1, 1, share))
        corners = [
            _Corner(
                row=corner.row * len(nodes) + below + step,
                median_weight=corner.median_weight * (share if step else 1 - share),
                sigma_weight=corner.sigma_weight * (held if step else 1 - held),
            )
            for corner in corners
            for step in (0, 1)
        ]
    column = {name: jnp.asarray(rows, jnp.float32) for name, rows in values.items()}
    return Motion(
        ln_median=sum(k.median_weight * column["ln_median"][k.row] for k in corners),
        sigma=sum(k.sigma_weight * column["sigma"][k.row] for k in corners),
        tau=sum(k.sigma_weight * column["tau"][k.row] for k in corners),
    )
