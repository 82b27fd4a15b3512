"""`dataset.hazard`. `hazard.run` and `hazard.open` register it; otherwise import this module."""

from collections.abc import Hashable, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hazard.analysis import motion, reweighting, selection, shares, variance, window
from hazard.analysis.motion import DEFAULT_RETURN_PERIOD
from hazard.analysis.reweighting import NewWeights
from hazard.analysis.tornado import tornado
from hazard.errors import InputError
from hazard.geometry.rows import find_rows

__all__: list[str] = []


@xr.register_dataset_accessor("hazard")
class _Accessor:
    """Answer questions about a finished run, as `dataset.hazard`.

    Whatever is given as an xarray object is lazy. A sweep gives `probability`, `design_motion`,
    `spectrum` and `unstack` with a dimension for each swept key, and a `tornado` of those keys.

    Examples
    --------
    >>> run.hazard.design_motion(2475).dims
    ('site', 'imt')
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset if "swept" in dataset.attrs else selection.as_dataset(dataset)

    def reweight(
        self, weights: Mapping[str, NewWeights] | None = None, /, **more: NewWeights
    ) -> xr.Dataset:
        """Give branch sets new weights, without computing the hazard again.

        Parameters
        ----------
        weights : mapping, optional
            For each set to change, a list of weights, or a mapping from branches to weights in
            which those left out have none. For a continuous set, a distribution as in a study.
        **more
            The same, with the sets' names as keywords.

        Returns
        -------
        Dataset
            The run with the new weights, and the mean and fractiles that follow from them. It has
            no `source_rate`.

        Examples
        --------
        >>> low = run.hazard.reweight(mmax=[0.6, 0.3, 0.1], gmm={"zhao_2006": 1})
        >>> low["weight"].groupby("mmax").sum(...).values
        array([0.6, 0.3, 0.1])
        """
        return reweighting.reweight(
            selection.as_dataset(self._dataset), {**(weights or {}), **more}
        )

    def probability(self, years: float, of: str = "mean") -> xr.DataArray:
        """Give the Poisson probability that each level is exceeded at least once in a window.

        Parameters
        ----------
        years : float
            The length of the window, in years.
        of : {"mean", "quantiles", "branches"}
            Which hazard curves to use.

        Returns
        -------
        DataArray (..., site, imt, level)

        Examples
        --------
        >>> run.hazard.probability(50, of="quantiles").dims
        ('quantile', 'site', 'imt', 'level')
        """
        rate = self._rate(of).astype(float)
        expected = rate * float(motion.checked_years(years, "the window"))
        window.check_years(self._dataset, years)
        chance = cast(xr.DataArray, -np.expm1(-expected))
        chance.attrs = {"long_name": f"probability of exceedance in {years:g} years"}
        return chance.rename("probability")

    def design_motion(
        self,
        return_period: ArrayLike | None = None,
        *,
        probability: ArrayLike | None = None,
        years: float = 50,
        of: str = "mean",
    ) -> xr.DataArray:
        """Read the ground motion at a return period off each hazard curve.

        Parameters
        ----------
        return_period : array_like, optional
            In years. With neither this nor `probability`, the study's `return_periods`.
        probability : array_like, optional
            The probability of exceedance in `years`, such as 0.02, in place of a return period.
        years : float
            The window of `probability`, in years.
        of : {"mean", "quantiles", "branches"}
            Which hazard curves to use.

        Returns
        -------
        DataArray (..., site, imt)
            In g, or cm/s for PGV, with an axis `return_period` if a list is given. Off the end of
            a curve it is NaN, with a warning.

        Examples
        --------
        >>> motion = run.hazard.design_motion(probability=[0.1, 0.02], years=50)
        >>> motion["return_period"].values.round()
        array([ 475., 2475.])
        """
        if probability is not None:
            if return_period is not None:
                raise InputError("give a return period or a probability, not both")
            return_period = motion.return_period_of(probability, years)
            window.check_years(self._dataset, years)
        if return_period is None:
            return_period = self._dataset.attrs["return_periods"]
        return motion.design_motion(self._rate(of), return_period)

    def spectrum(self, return_period: ArrayLike | None = None, **more: Any) -> xr.DataArray:
        """Give uniform hazard spectra: the design motion against spectral period.

        Parameters
        ----------
        return_period : array_like, optional
            In years; by default the study's `return_periods`.
        **more
            `probability`, `years` and `of`, as for `design_motion`.

        Returns
        -------
        DataArray (..., site, period)
            In g, along `period` in seconds. PGA is at zero, and all but PGA and SA are left out.

        Examples
        --------
        >>> run.hazard.spectrum(2475)["period"].values
        array([0., 1.])
        """
        accelerations = _Accessor(selection.accelerations(self._dataset))
        return motion.along_period(accelerations.design_motion(return_period, **more))

    def tornado(self, *arguments: Any, **keywords: Any) -> pd.DataFrame:
        """Tabulate how far each branch moves the design motion at one site.

        Parameters
        ----------
        *arguments, **keywords
            Those of `hazard.tornado`, after its `run`.

        Returns
        -------
        DataFrame
            A row for each branch, the widest set first.

        Examples
        --------
        >>> run.hazard.tornado("Watana", "PGA", 10_000)["branch_set"][0]
        'mmax'
        """
        return tornado(self._dataset, *arguments, **keywords)

    def sobol(self, return_period: float = DEFAULT_RETURN_PERIOD) -> xr.Dataset:
        """Share the variance of the branches' design motions among the branch sets.

        Parameters
        ----------
        return_period : float
            In years.

        Returns
        -------
        Dataset (site, imt, branch_set)
            The `first_order` and `total` Sobol indices, which are exact for an enumerated tree. A
            sampled run has 95% intervals too, and `total` only with `sampling.paired`. Correlated
            sets are one entry, named "a+b".

        Examples
        --------
        >>> run.hazard.sobol(2475)["first_order"].dims
        ('site', 'imt', 'branch_set')
        """
        return variance.sobol(selection.as_dataset(self._dataset), return_period)

    def dominant_set(self, return_period: float = DEFAULT_RETURN_PERIOD) -> xr.DataArray:
        """Name the branch set with the largest first-order Sobol index.

        Parameters
        ----------
        return_period : float
            In years.

        Returns
        -------
        DataArray (site, imt)
            The set's name, or empty text where that is unknown.

        Examples
        --------
        >>> run.hazard.dominant_set(10_000).sel(imt="PGA").values.tolist()
        ['mmax']
        """
        return variance.dominant_set(self.sobol(return_period))

    def source_shares(self, return_period: float = DEFAULT_RETURN_PERIOD) -> xr.DataArray:
        """Give each source's share of the rate at the mean hazard's design motion.

        The run needs several sources, `by_source=true` and the study's own weights.

        Parameters
        ----------
        return_period : float
            In years.

        Returns
        -------
        DataArray (source, site, imt)
            Shares that sum to 1, or NaN where the return period is off the curve.

        Examples
        --------
        With the one source of Watana divided by hand, three parts to one:

        >>> import xarray as xr
        >>> parts = xr.DataArray([0.75, 0.25], {"source": ["north", "south"]})
        >>> divided = run.assign(source_rate=parts * run["mean_rate"])
        >>> divided.hazard.source_shares(2475).isel(site=0, imt=0).values
        array([0.75, 0.25])
        """
        return shares.source_shares(selection.as_dataset(self._dataset), return_period)

    def unstack(self) -> xr.Dataset:
        """Lay a run whose sites form a grid out on latitude and longitude.

        Returns
        -------
        Dataset
            The run with `lat` and `lon`, both rising, in place of `site`. Across the date line
            `lon` goes on past 180. Sites from a file may leave cells empty, which read as NaN.

        Examples
        --------
        >>> run.hazard.unstack()["mean_rate"].dims
        ('imt', 'level', 'lat', 'lon')
        """
        return _unstacked(self._dataset)

    def _rate(self, of: str) -> xr.DataArray:
        if of not in ("mean", "quantiles", "branches"):
            raise InputError(f"of='{of}' is not known; choose from: mean, quantiles, branches")
        if of == "branches":
            return selection.branch_rates(self._dataset)
        return self._dataset["mean_rate" if of == "mean" else "quantile_rate"]


def _unstacked(dataset: xr.Dataset) -> xr.Dataset:
    if "site" not in dataset.dims:
        raise InputError("there is no dimension 'site' to unstack")
    if dataset["lon"].ndim > 1 or dataset["lat"].ndim > 1:
        raise InputError("the runs differ in their sites; unstack one run")
    raster = find_rows(dataset["lon"].values, dataset["lat"].values)
    if raster is None:
        raise InputError(
            "the sites do not lie on even rows and columns; run the study with sites.grid"
        )
    shape = {"lat": len(raster.lat), "lon": len(raster.lon)}
    cell = raster.row * shape["lon"] + raster.column
    if len(np.unique(cell)) < len(cell):
        raise InputError("two sites lie at the same place; select one of them before unstacking")
    # Reshaping keeps the arrays lazy and their chunks few, which xarray's own unstack does not.
    number = dataset["site"].variable.to_base_variable()
    rows = dataset.drop_vars(["lon", "lat"]).assign_coords(site=cell, _number=number)
    rows = rows.reindex(
        site=np.arange(shape["lat"] * shape["lon"]), fill_value={"_number": -1, "site_name": ""}
    )

    def spread(variable: xr.Variable) -> xr.Variable:
        if variable.chunks:
            whole_rows = -(-max(variable.chunksizes["site"]) // shape["lon"])
            variable = variable.chunk({"site": whole_rows * shape["lon"]})
        return variable.unstack(site=shape).drop_encoding()

    def along(group: Mapping[Hashable, xr.DataArray]) -> dict[Hashable, xr.Variable]:
        return {
            "site" if name == "_number" else name: spread(array.variable)
            for name, array in group.items()
            if "site" in array.dims and name != "site"
        }

    axes = {name: (name, getattr(raster, name), dataset[name].attrs) for name in shape}
    return (
        dataset.drop_dims("site")
        .assign_coords(axes | along(rows.coords))
        .assign(along(rows.data_vars))
    )
