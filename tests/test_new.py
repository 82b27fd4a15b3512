from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import command

import hazard
from hazard.plots import plot_sources


def test_the_starter_runs_and_has_the_same_hazard_wherever_it_is_laid(capsys):
    assert "hazard run 'my dam/study.yaml'" in command(capsys, "new", "my dam")[1]
    assert command(capsys, "new", "fiji", "--site=179.9,-17")[0] == 0
    home, moved = (
        hazard.run(f"{name}/study.yaml", ["report=false", "calc.method=direct", "imts=[pga]"])
        for name in ("my dam", "fiji")
    )
    assert (moved["lon"].values, moved["lat"].values) == pytest.approx((179.9, -17))
    # Corners are rounded to about a kilometre, and the fault is some 20 km away.
    np.testing.assert_allclose(moved.hazard.design_motion(), home.hazard.design_motion(), rtol=0.03)
    axes = plot_sources(moved, ax=Figure().add_subplot())
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert names == ["background", "fault", "interface", "slab", "sites"]
    assert np.ptp(axes.get_xlim()) < 5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["."], "is left as it is"),
        (["study.yaml"], "name a folder"),
        (["study.yaml/dam"], "cannot be written"),
        (["dam", "--site=61.2,-149.9"], "longitude first"),
        (["dam", "--site=nan,0"], "longitude first"),
        (["dam", "--site=Lima"], "should look like"),
    ],
)
def test_nothing_is_overwritten_or_half_made(capsys, arguments, words):
    Path("study.yaml").write_text("mine")
    status, _, err = command(capsys, "new", *arguments)
    assert status == 2
    assert words in err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_the_worked_study_comes_with_its_files_and_gives_no_warning(capsys):
    assert command(capsys, "new", "dam", "--worked")[0] == 0
    status, said, warned = command(capsys, "plan", "dam/study.yaml")
    assert (status, warned) == (0, "")
    assert all(name in said for name in ("interface", "slab", "faults-Cerro", "crust"))
    Path("dam/study.yaml").unlink()
    assert "catalogue.csv exists" in command(capsys, "new", "dam", "--worked")[2]
