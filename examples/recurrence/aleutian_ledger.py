"""Section 3.4.7 of Jacob and Hauksson (1983), and their b-values, beside what they print."""

import numpy as np
import pandas as pd

import hazard
from hazard import occurrence

YEAR = 1983


def historic_magnitudes():
    """Table 3.4.6: magnitudes by the time-predictable model."""
    printed = {"1788 July": 8.76, "1788 August": 8.77, "1792": 8.4, "1844": 8.6, "1847": 8.7}
    printed |= {"1849": 8.5, "1854": 8.6, "1859": 8.5, "1878": 8.4}
    ours = occurrence.historic_magnitudes("aleutians", "aleutians", YEAR).set_index("event")
    return pd.Series(printed).to_frame("printed").join(ours[["mag", "at_least"]])


def slip_predictable_magnitudes():
    """Section 3.4.7: the magnitudes that would release all that is stored by 1983."""
    printed = {"Shumagin 1847": 8.72, "1938 rupture": 8.48, "Unalaska": 8.4}
    table = occurrence.forecast("aleutians", YEAR, 20, magnitudes=True)
    ours = table.groupby("segment")["slip_predictable_magnitude"].first()
    return pd.Series(printed).to_frame("printed").join(ours)


def balance():
    """Table 3.4.7: the balance since 1760 as a magnitude, negative where it is overspent."""
    printed = {
        "Yakataga": (7.32, 2),
        "1964 rupture": (-8.49, -15),
        "1938 rupture": (8.29, 23),
        "Shumagin": (8.29, 31),
        "1946 rupture": (-7.80, -14),
        "Unalaska": (8.44, 118),
        "1957 rupture": (-8.40, -31),
        "1965 rupture": (8.70, 94),
        "Kommandorski": (8.60, 95),
        "All segments": (8.86, 18.8),
    }
    table = pd.DataFrame.from_dict(printed, "index", columns=["printed_mag", "printed_years"])
    ours = occurrence.moment_balance("aleutians", "aleutians", 1760, YEAR).set_index("segment")
    signed_mag = ours.balance_mag * np.sign(ours.balance_dyn_cm)
    return table.assign(mag=signed_mag, years=ours.years_overdue)


def release():
    """Figure 3.4.7: moments from 1898, in 1e28 dyn cm."""
    arc = occurrence.moment_balance("aleutians", "aleutians", 1898, YEAR).iloc[-1]
    ours = arc.released_dyn_cm, arc.released_dyn_cm / (YEAR - 1898), arc.moment_rate_dyn_cm_yr
    rows = ["released", "released a year", "plate rate"]
    return pd.DataFrame({"printed": [175, 2, 1.2], "ours": np.array(ours) / 1e28}, rows)


def b_limits():
    """Table 3.4.3: the 95% limits of b, for made-up magnitudes with each printed b and count."""
    printed = [(631, 0.75, 0.06), (306, 0.85, 0.09), (310, 0.92, 0.10), (275, 1.04, 0.12)]
    table = pd.DataFrame(printed, columns=["events", "b", "printed"]).set_index("events")
    for events, b in table.b.items():
        mags = -np.log10((np.arange(events) + 0.5) / events) / b
        found = hazard.catalog.aki_b_value(mags, mmin=0)
        table.loc[events, "ours"] = found.high - found.b
    return table


if __name__ == "__main__":
    for make in historic_magnitudes, slip_predictable_magnitudes, balance, release:
        print(make.__doc__, make().round(2).to_string(), "", sep="\n")
    print(b_limits.__doc__, b_limits().round(3).to_string(), sep="\n")
