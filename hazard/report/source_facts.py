"""What the table of sources says of each one."""

from typing import Any

import numpy as np

from hazard.geometry import compass, traces
from hazard.geometry.mesh import Mesh
from hazard.keys import within
from hazard.report import tree
from hazard.sources.characteristic import CharacteristicSource
from hazard.sources.on_mesh import OnMesh
from hazard.sources.shapes import Rectangles
from hazard.sources.surfaces import BelowTrace
from hazard.study.variants import Variant

_DISTRIBUTIONS = {
    "gutenberg_richter": "Gutenberg-Richter",
    "youngs_coppersmith": "Youngs-Coppersmith",
    "tapered_gutenberg_richter": "tapered Gutenberg-Richter",
}


def written(name: str, study: dict[str, Any]) -> dict[str, Any]:
    """What the stored study says, which needs no input file."""
    key = f"sources.{name}"
    sets = tree.changing(study, key)
    specs = [study["logic_tree"][own] for own in sets]
    keys = [own for spec in specs for own in spec["key"]]
    # A branch that replaces the whole source leaves nothing of what the study wrote.
    replaced = any(within(key, own) for own in keys)
    source = {} if replaced else study["sources"].get(name, {})
    slab = source.get("slab") or {}
    outlines = [
        source.get("polygon"),
        source.get("outline"),
        *(block["outline"] for block in slab.get("blocks", ())),
    ]
    return {
        "name": name,
        "type": source.get("type", ""),
        "region": source.get("region", ""),
        "occurrence": _occurrence(source, f"{key}.occurrence", keys),
        "magnitudes": _magnitudes(source, f"{key}.mfd", keys),
        "slip": _given(source, key, "slip_rate_mm_yr", specs),
        # A scale on the rates is one on the slip too.
        "scale": _given(source, key, "rate_scale", specs),
        "sets": sets,
        "outlines": [[corner[:2] for corner in outline] for outline in outlines if outline],
        "trace": source.get("trace"),
        "planes": slab.get("planes", []),
    }


def _occurrence(source: dict[str, Any], key: str, branched: list[str]) -> str:
    if key in branched or f"{key}.model" in branched:
        return "occurrence from the tree"
    return f"{how['model']} occurrence" if (how := source.get("occurrence")) else ""


def _magnitudes(source: dict[str, Any], key: str, branched: list[str]) -> str:
    if source.get("type") == "ruptures":
        return "each rupture's own"
    if "mfd" not in source or key in branched:
        return "from the tree"
    mfd = {k: v for k, v in source["mfd"].items() if isinstance(v, int | float)}
    words = {name: f"{value:g}" for name, value in mfd.items()}
    words |= {name: "from its area" for name, own in source["mfd"].items() if own == "from_area"}
    words |= {name: "from the tree" for name in source["mfd"] if f"{key}.{name}" in branched}
    words |= {"b": "fitted"} if source.get("b_from") == "catalog" else {}
    if mags := source["mfd"].get("mags"):
        words["mags"] = (
            "from the tree" if f"{key}.mags" in branched else f"{mags[0]:g} to {mags[-1]:g}"
        )
    kind = _DISTRIBUTIONS.get(source["mfd"]["type"], source["mfd"]["type"].replace("_", " "))
    parameters = (f"{name}\N{NO-BREAK SPACE}{value}" for name, value in words.items())
    return f"{kind}: {', '.join(parameters)}"


def _given(source: dict[str, Any], key: str, name: str, sets: list[dict[str, Any]]) -> str:
    """A number of the source's, or the range that the tree gives it."""
    changing = [spec for spec in sets if any(within(f"{key}.{name}", own) for own in spec["key"])]
    if not changing:
        return "" if source.get(name) is None else f"{source[name]:g}"
    spec, *others = changing
    values = spec["values"] or [None]
    plain = f"{key}.{name}" in spec["key"] and not (others or spec["when"])
    if plain and len(spec["key"]) > 1:  # a branch may give each key a value of its own
        at = spec["key"].index(f"{key}.{name}")
        values = [own[at] if isinstance(own, list) else own for own in values]
    if not (plain and all(isinstance(own, int | float) for own in values)):
        return "from the tree" if source.get(name) is not None else ""
    return _span(values)


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{own:g}" for own in (min(values), max(values))))


def planned(central: Variant, variants: list[Variant]) -> dict[str, Any]:
    """The central branch's magnitudes and rate, and the rates and dips of all the branches."""
    distinct = {(own.geometry, own.shape, own.mfd, own.scale): own for own in variants}.values()
    rates = [own.events_a_year for own in distinct]
    surfaces = {(own.geometry, own.shape): own for own in distinct}.values()
    attitudes = [attitude for own in surfaces for attitude in _attitudes(own)]
    dips = [round(dip, 1) for dip, _ in attitudes]
    sides = [compass.point(to) for dip, to in attitudes if dip < 90 and to is not None]
    mfd = central.mfd.mfd
    mags = [mfd.smallest, mfd.largest] if mfd else central.mfd.bins.mag.tolist()
    return {
        "mags": f"M{_span([round(mag, 2) for mag in mags])}",
        "events": [central.events_a_year, min(rates), max(rates)],
        "dip": f"{_span(dips)}°" if dips else "",
        "dipsTo": ", ".join(dict.fromkeys(sides)),
    }


def _mean_attitude(mesh: Mesh) -> tuple[float, float]:
    """A curved surface's mean dip, and the way down its middle, since edges may run either way."""
    columns = [own[np.isfinite(own[:, 0])] for own in mesh.nodes.swapaxes(0, 1)]
    columns = [own for own in columns if len(own) > 1]
    top, *_, bottom = columns[len(columns) // 2][:, :2].tolist()
    dip, _, _ = mesh.attitude(mesh.whole)
    return float(np.round(dip[0])), traces.strike_deg((tuple(top), tuple(bottom)))


def _attitudes(variant: Variant) -> list[tuple[float, float | None]]:
    """Dips and the azimuths down them, in degrees. Points and listed ruptures have none."""
    source = variant.geometry.source
    shape = variant.shape
    surfaces = source.surfaces if isinstance(source, CharacteristicSource) else [source]
    planar = [own for own in surfaces if isinstance(own, BelowTrace)]
    if len(planar) == len(surfaces):
        return [(own.dip, traces.strike_deg(own.surface.trace) + 90) for own in planar]
    if isinstance(shape, OnMesh):
        return [_mean_attitude(shape.mesh)]
    if isinstance(shape, Rectangles) and not shape.in_plane:
        finite = [plane for plane in shape.planes if plane.scaling]
        return [(own.dip, None if own.strike is None else own.strike + 90) for own in finite]
    return []
