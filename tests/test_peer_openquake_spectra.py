"""OpenQuake's cases of the conditional spectrum, against the answers that come with them."""

import configparser

import numpy as np
import pandas as pd
import peer_cases
import pytest

import hazard

pytestmark = [
    pytest.mark.skipif(not peer_cases.cases(), reason="it needs OpenQuake: make test-peer"),
    pytest.mark.filterwarnings("ignore::hazard.HazardWarning"),
]


@pytest.mark.parametrize("case", ["case_1", "case_2", "case_3"])
def test_the_spectrum_on_exceedance_is_openquakes(case):
    """It divides ruptures' rates by the rate that was asked for, and not by their sum.

    Its levels are coarse, so its weights sum to S, which is up to 6% from 1. That is undone here.
    """
    folder = next(iter(peer_cases.cases().values())).parents[2] / "conditional_spectrum" / case
    job = configparser.ConfigParser()
    job.read(folder / "job.ini")
    years = job.getfloat("calculation", "investigation_time")
    run = hazard.run(folder / "job.ini", ["report=false"])
    compared = 0
    for site, file in enumerate(sorted(folder.glob("expected/c[os]*.csv"))):
        chance = -np.expm1(-years * run["mean_rate"].sel(site=site, imt="SA(0.2)").values) + 1e-30
        for poe, theirs in pd.read_csv(file, skiprows=1).groupby("poe"):
            level = np.exp(np.interp(-np.log(poe), -np.log(chance), np.log(run["level"].values)))
            rate = hazard.disaggregate(run, site, 0.2, level=level)["rate"].sum().item()
            total = rate / (-np.log1p(-poe) / years)
            mean = np.log(theirs["mea"].values) / total
            variance = theirs["std"].values ** 2 / total - (mean * (1 - total)) ** 2
            ours = hazard.conditional_spectrum(run, site, 0.2, level=level, on="exceedance")
            assert ours["median_g"].values == pytest.approx(np.exp(mean), rel=0.003)
            assert ours["sigma"].values ** 2 == pytest.approx(variance, abs=0.002)
            compared += 1
    assert compared
