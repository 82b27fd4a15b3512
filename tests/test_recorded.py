"""Every branch of every built-in study, against the curves that the release computed."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import assert_rates

import hazard

RELEASED = Path(__file__).parent / "data" / "released"
with np.load(RELEASED / "curves.npz") as _file:
    CURVES = dict(_file)
STUDIES = sorted({key.partition(".")[0] for key in CURVES})
# Steps of medians alone, which README.md here explains. In case 7 the release weighed the
# positions on a mesh unevenly; test_peer.py holds that value to the reference. In Nenana's branches
# without scatter, which have no weight, ruptures of any strike are turned from north and not from
# the site.
MOVED = {
    ("peer_set1_case7", "rate"): (4, 0, 7),
    ("peer_set1_case7", "mean_rate"): (4, 0, 7),
    ("nenana", "rate"): 1,
}
# Case 11 takes the lattice of the USGS's answer. On cells that cover the zone, as in the release,
# it is up to 5.6% from that answer.
AS_RELEASED = {"peer_set1_case11": ["~sources.area.lattice_deg"]}


def test_every_study_of_the_release_is_recorded():
    lines = (RELEASED / "surface.txt").read_text("utf-8").splitlines()
    assert [line.split()[-1] for line in lines if line.startswith("group study:")] == STUDIES


@pytest.mark.parametrize("study", STUDIES)
def test_curves_are_within_half_a_percent_of_the_release(study):
    run = hazard.run(study, ["report=false", *AS_RELEASED.get(study, [])]).load()
    axes = json.loads(CURVES[f"{study}.axes"].item())
    assert [(dim, run[dim].values.tolist()) for dim in run["rate"].dims] == list(axes.items())
    np.testing.assert_allclose(run["weight"], CURVES[f"{study}.weight"], rtol=1e-12)
    for name in ("rate", "mean_rate"):
        found = run[name].values
        recorded = CURVES[f"{study}.{name}"]
        moved = np.zeros(found.shape, bool)
        moved[MOVED.get((study, name), False)] = True
        assert_rates(found[~moved], recorded[~moved], 5e-3)
        if moved.any():
            assert_rates(found[moved], recorded[moved], 0.02)
