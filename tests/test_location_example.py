"""The example that goes from picks to hazard."""

import runpy
from pathlib import Path

import pytest
from support import ROOT


@pytest.mark.filterwarnings("ignore::hazard.HazardWarning")
def test_the_example_finds_its_slab_and_the_other_model_moves_it():
    example = runpy.run_path(str(ROOT / "examples" / "location" / "picks_to_hazard.py"))
    right, wrong = example["main"](Path("out"), figures=False).to_dict("records")
    assert right["dip"] == pytest.approx(example["DIP"], abs=3 * right["dip_error"])
    assert wrong["rms_s"] > right["rms_s"]
    assert right["dip_all_around"] == pytest.approx(example["DIP"], abs=3 * right["dip_error"])
    # A lower Vp/Vs makes the same S - P a longer way.
    assert wrong["below_dam_km"] > right["below_dam_km"]
    assert wrong["pga_2475_g"] < right["pga_2475_g"]
