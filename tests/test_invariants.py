"""What no study's hazard may do, whatever its numbers."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support import SOURCE, assert_rates, computed
from test_defaults import CRUST, THRUST, ZONE

from hazard.geometry import sphere

FEW = settings(max_examples=12)
LAWS = st.one_of(
    st.fixed_dictionaries(
        {"b": st.floats(0.5, 1.4), "conserve": st.sampled_from(["rate", "a", "moment"])}
    ),
    st.fixed_dictionaries({"type": st.just("youngs_coppersmith"), "b": st.floats(0.5, 1.4)}),
    st.just({"type": "tapered_gutenberg_richter", "b": 0.9, "corner_mag": 7.0}),
    st.just({"type": "truncated_normal", "mean": 6.5, "sd": 0.5}),
)
RATES = st.sampled_from([{"rate": 0.1}, {"moment_rate_nm_yr": 1e17}])
COARSE = {key: value for key, value in ZONE.items() if key != "rate"} | {"spacing_km": 8}


def cells_near(seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "lon": rng.uniform(-2, 2, 12),
            "lat": rng.uniform(-2, 2, 12),
            "depth": rng.uniform(3, 20, 12),
            "rate": rng.uniform(0.001, 0.1, 12),
        }
    )


GRID = SOURCE | {"region": "crustal", "ruptures": "point"}


@FEW
@given(LAWS, RATES, st.lists(st.integers(40, 64), min_size=3, max_size=3, unique=True))
def test_hazard_never_rises_with_mmin(law, rate, tenths):
    if "rate" not in rate and law.get("conserve") == "a":
        law = law | {"conserve": "rate"}
    zone = COARSE | rate | {"mfd": law | {"mmin": 5.0, "mmax": 7.5}}
    tree = {
        "mmin": {"key": "sources.zone.mfd.mmin", "values": [m / 10 for m in sorted(tenths)]},
        "mmax": {"key": "sources.zone.mfd.mmax", "values": [7.2, 7.7]},
    }
    found = computed(sources={"zone": zone}, logic_tree=tree, **CRUST)["rate"].values
    assert (found[1:] <= found[:-1] * (1 + 1e-5)).all()
    assert (found[1:, ..., 0] < found[:-1, ..., 0]).all()


@FEW
@given(
    st.integers(0, 99),
    st.lists(st.integers(20, 400), min_size=3, max_size=3, unique=True),
    st.sampled_from(["horizontal", "rupture"]),
)
def test_hazard_never_falls_with_the_distance_limit(seed, limits_km, kind):
    tree = {"limit": {"key": "calc.max_distance_km", "values": sorted(limits_km)}}
    study = CRUST | {"sources": {"cells": GRID, "fault": THRUST}, "logic_tree": tree}
    found = computed(table=cells_near(seed), calc={"distance_limit": kind}, **study)["rate"].values
    assert found.any()
    assert (found[1:] >= found[:-1] * (1 - 1e-5)).all()


@FEW
@given(
    st.integers(0, 99),
    st.lists(st.from_regex(r"[a-z]\w{0,6}", fullmatch=True), min_size=4, max_size=4, unique=True),
    st.permutations(range(4)),
    st.floats(0.01, 0.99),
)
def test_renaming_reordering_and_splitting_sources_change_nothing(seed, names, order, share):
    table = cells_near(seed)
    whole = computed(table=table, sources={"cells": GRID, "fault": THRUST}, **CRUST)
    table.iloc[5:].to_csv("rest.csv", index=False)
    parts = [
        GRID,
        GRID | {"file": "rest.csv"},
        THRUST | {"rate": THRUST["rate"] * share},
        THRUST | {"rate": THRUST["rate"] * (1 - share)},
    ]
    sources = {names[number]: parts[number] for number in order}
    split = computed(table=table.iloc[4::-1], sources=sources, **CRUST)
    assert_rates(split["mean_rate"], whole["mean_rate"], 1e-5)


@FEW
@given(st.one_of(st.just(180.0), st.floats(-180, 180)), st.floats(-89, 89), st.floats(0, 360))
def test_moving_a_study_round_the_globe_changes_nothing(lon, lat, turn):
    def study(rotation):
        def moved(points):
            xyz_km = rotation.apply(sphere.to_xyz_km(*np.transpose(points)))
            return np.column_stack(sphere.to_lon_lat(xyz_km)).tolist()

        table = cells_near(0)
        table[["lon", "lat"]] = moved(table[["lon", "lat"]].values)
        (site,) = moved([[0, 0]])
        sources = {
            "cells": GRID,
            "fault": THRUST | {"trace": moved(THRUST["trace"])},
            "zone": ZONE | {"polygon": moved(ZONE["polygon"])},
        }
        sites = {"points": [{"lon": site[0], "lat": site[1]}], "vs30": 760}
        return computed(table=table, **CRUST | {"sites": sites, "sources": sources})["source_rate"]

    found = study(Rotation.from_euler("xyz", [turn, -lat, lon], degrees=True))
    expected = study(Rotation.identity())
    assert_rates(found[:2], expected[:2], 1e-3)
    assert_rates(found[2], expected[2], 1e-2)  # a zone's cells are laid out from north
