"""Grids of 10^a, written and read back; and the memo's distances to its slab."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import MFD, ROOT, SOURCE, assert_rates, cells, command, make_plan, write_study

from hazard import HazardWarning, InputError
from hazard.calculators.classical import compute

OF_A = SOURCE | {"ten_to_a_column": "agrid"}
OWN = {"type": "cell_gutenberg_richter", "mmin": 5.0, "b": "b", "mmax": "mmax"}


def saved(capsys, study, *flags):
    status, _, err = command(capsys, "catalog", "avalues", study, "--folder", "grids", *flags)
    assert (status, err) == (0, "")
    return sorted(Path("grids").glob("*.yaml"))


def read_back(study, section):
    return make_plan(study, [f"sources={section}", "logic_tree=none"])


def assert_same_ruptures(found, expected):
    def rates(variant):
        own = variant.geometry.cells
        mag, share = variant.mfd.bins
        cell = np.arange(len(own))[:, None]
        return own.rate_at(cell, mag[None, :]) * share * variant.scale

    assert found.shape == expected.shape
    assert found.geometry.cells.hypocentres == expected.geometry.cells.hypocentres
    np.testing.assert_allclose(found.mfd.bins.mag, expected.mfd.bins.mag)
    np.testing.assert_allclose(rates(found), rates(expected), rtol=1e-9)


def test_the_memos_nine_grids_read_back_to_the_same_hazard(capsys):
    assert len(saved(capsys, "fugro_2014")) == 9
    plan = make_plan("fugro_2014")
    for i, position in enumerate([-2, 0, 2]):
        for j, km in enumerate([15, 25, 35]):
            section = f"grids/slab_position_{position}_smoothing_{km}.yaml"
            back = read_back("fugro_2014", section)
            expected = plan.variant_in("slab", plan.base | {"position": i, "smoothing": j})
            assert_same_ruptures(back.sources[0].present[0], expected)
    last = ["logic_tree=none", "sources.slab.shift_sigma=2", "sources.slab.correlation_km=35"]
    curves = compute(make_plan("fugro_2014", last))
    assert_rates(compute(back)["mean_rate"], curves["mean_rate"], 1e-5)


def test_ten_to_a_is_the_memos(capsys):
    """log N = a - b M, where N counts from M - 0.05 to M + 0.05."""
    table = cells(5)
    one_bin = SOURCE | {"mfd": {"b": 0.9, "mmin": 5.95, "mmax": 6.05}}
    saved(capsys, write_study(table=table, sources={"slab": one_bin}))
    grid = pd.read_csv("grids/slab.csv")
    np.testing.assert_allclose(grid.ten_to_a * 10 ** (-grid.b * 6), table.rate)


@pytest.mark.parametrize(
    ("keys", "branch"),
    [
        ({"rate_scale": 3, "mfd": MFD | {"conserve": "moment"}}, ("mfd.mmax", 8.0)),
        ({"depth_km": [50, 70], "depth_weights": [0.3, 0.7], "depth_shift_km": 4}, ("mfd.b", 1.1)),
        ({"ruptures": {"strike": 30, "dip": 60}, "rake": -90}, ("mfd.mmin", 5.5)),
        ({"region": "interface", "ruptures": "point"}, ("depth_shift_km", 5)),
        ({"mfd": OWN | {"rate_from_mag": 4.5, "mmax_shift": 0.2}}, ("mfd.b_shift", 0.1)),
    ],
)
def test_any_branch_of_a_grid_reads_back(capsys, keys, branch):
    table = cells(4)
    if "depth_km" in keys:
        table = table.drop(columns="depth")
    if keys.get("mfd", MFD)["b"] == "b":
        table = table.assign(b=[0.8, 0.9, 1.0, 1.1], mmax=[7, 7.25, 7.5, 8])
    source = SOURCE | keys
    study = write_study(
        table=table,
        sources={"slab": source},
        gmm={source["region"]: "bchydro_2016"},
        logic_tree={"set": {"key": f"sources.slab.{branch[0]}", "values": [branch[1]]}},
    )
    (section,) = saved(capsys, study, "--by", "set")
    found, expected = (
        p.sources[0].present[0] for p in (read_back(study, section), make_plan(study))
    )
    assert_same_ruptures(found, expected)


def test_a_tables_own_b_goes_with_its_a_values():
    def rate(**columns):
        table = cells(1).drop(columns="rate").assign(agrid=100, **columns)
        plan = make_plan(write_study(table=table, sources={"slab": OF_A}))
        return plan.sources[0].present[0].events_a_year

    centres = np.arange(5.05, 7.5, 0.1)
    assert rate() == pytest.approx(100 * np.sum(10 ** (-0.9 * centres)))
    with pytest.warns(HazardWarning, match="its b, 0.8, gives the total rate"):
        assert rate(b=0.8) == pytest.approx(100 * np.sum(10 ** (-0.8 * centres)))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "line 2, column 'agrid': -1.5 is outside.*not a logarithm"),
        ({"rate_column": "other"}, "cannot stand beside rate_column"),
        ({"mfd": {"type": "single", "mag": 7}}, "needs a Gutenberg-Richter"),
    ],
)
def test_bad_a_values(keys, said):
    with pytest.raises(InputError, match=said):
        make_plan(write_study(table=cells(2).assign(agrid=-1.5), sources={"slab": OF_A | keys}))


@pytest.mark.parametrize(
    ("name", "keys", "flags", "said"),
    [
        ("slab", {"mfd": {"type": "single", "mag": 7}}, "", "single, has no a-value"),
        ("slab", {}, "--by mmax", "no discrete branch set 'mmax'"),
        ("slab", {}, "--source slap", "did you mean 'slab'"),
        ("cells", {}, "", "is an input"),
    ],
)
def test_what_cannot_be_written(capsys, name, keys, flags, said):
    study = write_study(sources={name: SOURCE | keys})
    status, _, err = command(capsys, "catalog", "avalues", study, "--folder", ".", *flags.split())
    assert status == 2
    assert said in err


def test_the_cells_of_a_zone_have_its_rate_and_not_shares(capsys):
    zone = {"type": "area", "region": "intraslab", "mfd": MFD, "rate": 0.02, "depth_km": 60}
    zone["polygon"] = [[-150.2, 62], [-150, 62], [-150, 62.1]]
    command(capsys, "catalog", "grid", write_study(sources={"zone": zone}), "--csv", "zone.csv")
    assert pd.read_csv("zone.csv").rate.sum() == pytest.approx(0.02)


def test_table_3_2_under_both_readings(capsys):
    example = runpy.run_path(str(ROOT / "examples/watana/distances.py"), run_name="__main__")
    readme = (ROOT / "examples/watana/README.md").read_text(encoding="utf-8")
    for row in capsys.readouterr().out.splitlines()[-3:]:
        assert " | ".join(map("{} / {}".format, row.split()[1::2], row.split()[2::2])) in readme
    table = example["side_by_side"]()
    np.testing.assert_allclose(table["half of 6.2 km"], table["printed"], atol=0.1)
    plan = make_plan("fugro_2014", ["logic_tree=none"])
    below = plan.study.sources["slab"].slab.at(np.array([-148.54]), np.array([62.82]), plan.inputs)
    ours = [below.raised_km(sigmas)[0] for sigmas in range(3)]
    assert ours == pytest.approx(list(table["ours, 4.5 km", "vertical"]), abs=0.01)
