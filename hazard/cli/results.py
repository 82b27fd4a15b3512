"""The commands that read hazard off a run: `curves`, `map`, `spectra`, `shares`, `disagg`."""

import argparse
from typing import TYPE_CHECKING

from hazard.cli import options
from hazard.cli.text import number, print_rows, printable, subject
from hazard.imt import units

if TYPE_CHECKING:
    import xarray as xr


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "curves",
        _curves,
        "give a site's rates, fractiles and probabilities in a time window",
        "hazard curves outputs/watana --years 100 --weights mmax=0.6,0.3,0.1",
    )
    options.add_run(parser, "--site", "--imt", "--years", "--csv", "--plot")
    parser = options.add_command(
        commands,
        "map",
        _map,
        "give the design ground motion at every site",
        "hazard map outputs/watana --probability 0.02 --years 50 --plot map.png",
    )
    options.add_run(parser, *options.DESIGN, "--quantile", "--plot")
    parser = options.add_command(
        commands,
        "spectra",
        _spectra,
        "give uniform hazard spectra, by default at the study's return periods",
        "hazard spectra outputs/watana --quantile 0.84 --plot spectra.png",
    )
    options.add_run(parser, "--site", *options.DESIGN[1:], "--quantile", "--plot")
    parser = options.add_command(
        commands,
        "shares",
        _shares,
        "give each source's share of the hazard, for every measure and return period",
        "hazard shares outputs/dam --csv shares.csv",
    )
    options.add_run(parser, "--site", *options.DESIGN[1:])
    parser = options.add_command(
        commands,
        "disagg",
        _disagg,
        "split the mean hazard by magnitude, distance, epsilon, depth and source",
        """hazard disagg outputs/watana --plot disagg.png
        hazard disagg outputs/watana --imt sa1.0 --level 0.3 --csv bins.csv""",
    )
    options.add_run(parser, "--site", *options.DESIGN, "--plot")
    add_bins(parser)


def add_bins(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--level", type=float, help="in the IMT's units; replaces --return-period")
    parser.add_argument("--mag-step", type=float, default=0.2, help="default: 0.2")
    parser.add_argument("--distance-step-km", type=float, default=20, help="default: 20")
    parser.add_argument("--depth-step-km", type=float, default=10, help="default: 10")


def _curves(given: argparse.Namespace) -> None:
    from hazard.analysis import motion, selection

    here = selection.at_imt(selection.at_site(options.dataset(given), given.site), given.imt)
    here = here.drop_vars("rate", errors="ignore").compute()
    levels = motion.column("level", here["imt"].item())
    table = here["mean_rate"].to_series().to_frame()
    table[f"probability_in_{given.years:g}_years"] = here.hazard.probability(given.years).values
    if "mean_rate_error" in here:
        table["mean_rate_error"] = here["mean_rate_error"].values
    table = table.join(here["quantile_rate"].to_pandas().T.add_prefix("rate_"))
    if given.plot:
        from hazard.plots.curves import save_curves

        save_curves(here, given.plot)
    options.save_table(given, table.rename_axis(levels).reset_index())
    print(printable(f"{here['imt'].item()} at {selection.site_label(here)}; rates are annual"))
    rows = [[f"{level:g}", *(number(x, ".3e") for x in row)] for level, row in table.iterrows()]
    print_rows([[levels, *table.columns], *rows], 0)


def hazard_map(given: argparse.Namespace) -> "xr.DataArray":
    """Compute the map. Like `spectra` and `disaggregation`, save the figure if it is asked for."""
    from hazard.analysis import answers

    years = options.return_period(given)
    motion = answers.hazard_map(options.dataset(given), given.imt, years, given.quantile)
    if given.plot:
        from hazard.plots.maps import save_motion_map

        save_motion_map(motion, given.plot)
    return motion


def _map(given: argparse.Namespace) -> None:
    from hazard.analysis.motion import column

    motion = hazard_map(given)
    name = column("motion", motion["imt"].item())
    table = motion.to_dataframe(name)[["site_name", "lon", "lat", "imt", "return_period", name]]
    options.save_table(given, table.assign(component=motion.attrs["component"]))
    print(printable(f"{motion.attrs['title']}; component: {motion.attrs['component']}"))
    rows = [
        [site, f"{lon:g}", f"{lat:g}", number(value)]
        for site, lon, lat, value in table[["site_name", "lon", "lat", name]].values
    ]
    print_rows([["site", "lon", "lat", f"motion ({motion.attrs['units']})"], *rows], 1)


def asked_years(given: argparse.Namespace) -> float | None:
    asked = given.return_period is not None or given.probability is not None
    return options.return_period(given) if asked else None


def spectra(given: argparse.Namespace) -> "xr.DataArray":
    from hazard.analysis import answers

    found = answers.spectra(options.dataset(given), given.site, asked_years(given), given.quantile)
    if given.plot:
        from hazard.plots.spectra import save_spectra

        save_spectra(found, given.plot)
    return found


def _spectra(given: argparse.Namespace) -> None:
    found = spectra(given)
    table = found.to_series().rename("motion_g").reset_index()
    about = {
        "imt": table["period"].map(found["imt"].to_series()),
        "site": int(found["site"]),
        "site_name": str(found["site_name"].values),
        "statistic": "mean" if given.quantile is None else "quantile",
        "quantile": given.quantile,
        "component": found.attrs["component"],
    }
    options.save_table(given, table.assign(**about))
    print(printable(f"{found.attrs['title']}, in g; component: {about['component']}"))
    header = ["measure", *(f"{years:,.0f} years" for years in found["return_period"].values)]
    print_rows([header, *([row["imt"].item(), *map(number, row.values)] for row in found)], 1)


def _shares(given: argparse.Namespace) -> None:
    from hazard.analysis import selection, shares

    here = selection.at_site(selection.as_dataset(options.dataset(given)), given.site)
    years = asked_years(given)
    table = shares.table(here, here.attrs["return_periods"] if years is None else [years])
    options.save_table(given, table)
    for period, own in table.groupby("return_period", sort=False):
        print(f"Each source's share of {subject('the rate', period, selection.site_label(here))}")
        wide = own.pivot(index="source", columns="imt", values="share")[own["imt"].unique()]
        wide = wide.sort_values(list(wide), ascending=False)
        rows = [[name, *(number(x, ".1%") for x in row)] for name, row in wide.iterrows()]
        print_rows([["source", *wide], *rows], 1)


def disaggregation(given: argparse.Namespace) -> "xr.Dataset":
    from hazard.calculators.disaggregation import disaggregate

    result = disaggregate(
        options.dataset(given),
        given.site,
        given.imt,
        asked_years(given),
        level=given.level,
        mag_step=given.mag_step,
        distance_step_km=given.distance_step_km,
        depth_step_km=given.depth_step_km,
    )
    if given.plot:
        from hazard.plots.disaggregation import save_disaggregation

        save_disaggregation(result, given.plot)
    return result


def _disagg(given: argparse.Namespace) -> None:
    result = disaggregation(given)
    about = result.attrs
    rate = result["rate"]
    total = float(rate.sum())
    level = f"{about['level']:.3g} {units(about['imt'])}"
    title = printable(f"{about['imt']} over {level} at {about['site']}: {total:.3e} a year")
    bins = rate.to_dataframe().query("rate > 0").reset_index()
    axes = ["mag", "distance", "depth", "epsilon"]
    columns = ["source", *(name for axis in axes for name in (axis, f"{axis}_upper")), "rate"]
    options.save_table(given, bins[columns].assign(share=bins["rate"] / total))
    print(f"{title}\n")
    rows = [["", "mean", "modal bin"]]
    for axis, label in zip(
        axes, ["magnitude", "distance (km)", "depth (km)", "epsilon"], strict=True
    ):
        modal = ""
        if f"modal_{axis}" in result:
            upper = result[f"{axis}_upper"].sel({axis: result[f"modal_{axis}"]})
            modal = f"{float(upper[axis]):g} to {float(upper):g}"
        rows.append([label, number(float(result[f"mean_{axis}"])), modal])
    print_rows(rows, 1)
    shares = (rate.sum(axes) / total).to_series().sort_values(ascending=False)
    print()
    print_rows(
        [["source", "share"], *([name, f"{share:.1%}"] for name, share in shares.items())], 1
    )
