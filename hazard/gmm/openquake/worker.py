"""The program that OpenQuake's own Python runs for us. It can import nothing of this package.

A message, either way, is a line of JSON and then as many bytes of float32 as its `size` says.
The program ends when its input does, so it never outlives its parent.
"""

import gc
import importlib
import inspect
import json
import os
import signal
import sys
import warnings
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

NOT_GIVEN = -999.0  # OpenQuake's basin depth that follows Vs30
_DISTANCES = ("rrup", "rjb", "rhypo", "repi", "rx", "ry0")
# A context of all that our parent has at hand, for trials.
_USUAL = {
    **dict.fromkeys(_DISTANCES, 50.0),
    **dict.fromkeys(("hypo_depth", "ztor", "width"), 10.0),
    **dict.fromkeys(("rake", "dip", "azimuth"), 90.0),
    **dict.fromkeys(("vs30measured", "backarc"), 0.0),
    "mag": 6.5,
    "zbot": 20.0,
    "vs30": 450.0,
    "z1pt0": 300.0,
    "z2pt5": 1.5,
}
_TRIAL_IMTS = (
    *("PGA", "PGV", "SA(0.02)", "SA(1.0)", "SA(3.0)", "SA(10.0)"),
    *("IA", "CAV", "MMI", "AvgSA(1.0)", "EAS(1.0)", "FAS(1.0)"),
)
# All that is asked of a model that names no measures, which might take any other for one of these.
_USUAL_MEASURES = {"PGA", "PGV", "SA"}
# Every context of OpenQuake's has these. `rvolc` is zero where there are no volcanic zones.
_ZEROS = {"sids": "u4", "rup_id": "u4", "src_id": "i4", "occurrence_rate": "f8", "rvolc": "f8"}
_FORBIDDEN = (
    *("os.exec", "os.fork", "os.posix_spawn", "os.spawn", "os.startfile", "os.system"),
    *("subprocess.Popen", "socket.connect", "socket.getaddrinfo", "urllib.Request"),
)


class Refused(Exception):
    """Its message is fit for the user."""


def _hazardlib(name: str) -> Any:
    return importlib.import_module(f"openquake.hazardlib.{name}")


def _forbid_programs(event: str, _: object) -> None:
    """A second line of defence, behind the checks on arguments."""
    if event.startswith(_FORBIDDEN):
        raise Refused(f"a model may not start a program or use the network ({event})")


def _check_modifiers(name: str, arguments: Any, registry: dict[str, Any]) -> None:
    """ModifiableGMPE calls whatever its module has under the name of an argument."""
    if not isinstance(arguments, dict):
        return
    if "ModifiableGMPE" in (name, arguments.get("gmpe_name")):
        module = sys.modules[registry["ModifiableGMPE"].__module__]
        for key in arguments.keys() - {"gmpe", "gmpe_name", "weight", "mixture_model"}:
            found: Any = getattr(module, key, None)
            is_own = inspect.isfunction(found) and found.__module__ == module.__name__
            if not (is_own and list(inspect.signature(found).parameters)[:2] == ["ctx", "imt"]):
                raise Refused(f"'{key}' is not one of ModifiableGMPE's modifications")
    for key, value in arguments.items():
        _check_modifiers(key, value, registry)


def _built(name: str, arguments: dict[str, Any]) -> Any:
    registry = _hazardlib("gsim.base").registry
    _check_modifiers(name, arguments, registry)
    if arguments and not inspect.isclass(registry[name]):
        raise Refused("it stands for another model with set arguments, and takes no more")
    gsim = registry[name](**arguments)
    if getattr(gsim, "conditional", False):
        raise Refused("it is conditional on another model; put it in a ModifiableGMPE")
    return gsim


def _shares(gsim: Any) -> list[float]:
    """Of the lognormal distributions that it mixes."""
    if hasattr(gsim, "weights_signs"):
        return [weight for weight, _ in gsim.weights_signs]
    if hasattr(gsim, "mixture_model"):
        if len(gsim.mixture_model["factors"]) != len(gsim.mixture_model["weights"]):
            raise Refused("mixture_model needs as many factors as weights")
        return list(gsim.mixture_model["weights"])
    if hasattr(gsim, "weights"):  # in hazard curves, even AvgGMPE averages probabilities
        if any(len(_shares(own)) > 1 for own in gsim.gsims):
            raise Refused("a mixture within a mixture is not supported")
        return list(gsim.weights)
    return [1.0]


def _needs(gsim: Any) -> set[str]:
    kinds = "DISTANCES", "RUPTURE_PARAMETERS", "SITES_PARAMETERS"
    found = {name for kind in kinds for name in getattr(gsim, f"REQUIRES_{kind}")}
    if type(gsim).__name__ == "ModifiableGMPE":
        found |= {"vs30", *gsim.gmpe.REQUIRES_SITES_PARAMETERS}
    return found - {"rvolc"} | {"mag"}


def _measures(gsim: Any) -> set[str]:
    """Empty if it does not say."""
    found = {kind.__name__ for kind in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    if hasattr(gsim, "gmpe"):
        found |= _measures(gsim.gmpe)
    return found | set(getattr(gsim, "params", {}).get("conditional_gmpe", ()))


def _site_type(name: str) -> np.dtype | None:
    """None unless it is a site's."""
    types = _hazardlib("site").site_param_dt
    return np.dtype(types[name]) if name in types else None


def _records(columns: dict[str, Any], words: dict[str, list[str]]) -> np.recarray:
    types = {name: "f8" if _site_type(name) is None else _site_type(name) for name in columns}
    records = np.zeros(len(columns["mag"]), list((types | _ZEROS).items()))
    for name, values in columns.items():
        if name in words:
            values = np.char.encode(words[name], "utf-8")[values.astype(int)]
        elif name not in _DISTANCES:
            # Models compare with the likes of 6.1, which float32 misses by a hair.
            values = np.nan_to_num(values.astype(float).round(4), nan=NOT_GIVEN)
        records[name] = values
        if records[name].dtype.kind != "f" and (wrong := records[name] != values).any():
            raise Refused(f"{name} cannot be {values[wrong].astype(str)[0]}")
    records["sids"] = np.arange(len(records))
    return records.view(np.recarray)


class Model:
    """One lognormal part of one model."""

    def __init__(self, name: str, arguments: str, geometric_mean: bool, part: int) -> None:
        self.gsim = gsim = _built(name, json.loads(arguments))
        self.shares = _shares(gsim)
        self.geometric_mean = geometric_mean
        self.sign = 0.0
        self.sigma_factor = 1.0
        if hasattr(gsim, "weights_signs"):
            self.sign = gsim.weights_signs[part][1]
        elif hasattr(gsim, "mixture_model"):
            self.sigma_factor = float(gsim.mixture_model["factors"][part])
        elif hasattr(gsim, "weights"):
            self.gsim = gsim.gsims[part]
        self.needs = _needs(gsim)
        self._mixes_magnitudes: dict[str, bool] = {}

    def description(self) -> dict[str, Any]:
        gsim = self.gsim
        stated = gsim.DEFINED_FOR_TECTONIC_REGION_TYPE, gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
        tectonics, component = (getattr(own, "value", own) for own in stated)
        if self.geometric_mean and self._is_convertible():
            component = "geometric mean"
        self._add_unstated_needs()
        further = self.needs - _USUAL.keys() - set(gsim.REQUIRES_RUPTURE_PARAMETERS)
        types = {name: _site_type(name) for name in sorted(further)}
        return {
            "needs": sorted(self.needs),
            "parameters": {
                name: "text" if kind.kind == "S" else "number"
                for name, kind in types.items()
                if kind is not None
            },
            "needed_depths": [name for name in ("z1pt0", "z2pt5") if self._needs_depth(name)],
            "shares": [float(share) for share in self.shares],
            "tectonics": tectonics if isinstance(tectonics, str) else "",
            "component": component if isinstance(component, str) else "",
        }

    def _trial(self, imt: str, **changes: list[float]) -> np.ndarray:
        count = max(map(len, changes.values()), default=1)
        columns = {name: np.full(count, _USUAL.get(name, 0.0)) for name in self.needs}
        kinds = {name: getattr(_site_type(name), "kind", "") for name in columns}
        words = {name: ["B"] for name, kind in kinds.items() if kind == "S"}
        return self.motions([imt], columns | {n: np.array(x) for n, x in changes.items()}, words)

    def _add_unstated_needs(self) -> None:
        """In OpenQuake, such a model finds what the others in its tree have asked for."""
        for imt in _TRIAL_IMTS:
            while True:
                try:
                    self._trial(imt)
                    break
                except Exception as error:
                    lacking = str(error).rpartition(" ")[2].strip("'")
                    if lacking not in _USUAL.keys() - self.needs:
                        break
                    self.needs.add(lacking)

    def _needs_depth(self, name: str) -> bool:
        """Whether `NOT_GIVEN` gives a motion that no real depth does."""
        depths = [NOT_GIVEN, *np.geomspace(1e-4, 8 * _USUAL[name], 30)]
        for imt in _TRIAL_IMTS if name in self.needs else ():
            with suppress(Exception):  # it lacks this measure
                unknown, *real = self._trial(imt, **{name: depths})[0, 0]
                if np.ptp(real) > 0 and not min(real) - 0.1 < unknown < max(real) + 0.1:
                    return True
        return False

    def motions(
        self, names: list[str], columns: dict[str, Any], words: dict[str, list[str]]
    ) -> np.ndarray:
        """Ln median, sigma and tau, by measure and row."""
        imts = [_hazardlib("imt").from_string(name) for name in names]
        known = _measures(self.gsim) or _USUAL_MEASURES
        if not known >= {name.partition("(")[0] for name in names}:
            raise Refused(f"it has only {', '.join(sorted(known))}")
        records = _records(columns, words)
        key = " ".join(names)
        if key not in self._mixes_magnitudes and np.ptp(records.mag):
            self._mixes_magnitudes[key] = self._can_mix_magnitudes(imts, records)
        together = self._mixes_magnitudes.get(key, True)
        found = self._at_once(imts, records) if together else self._by_magnitude(imts, records)
        if self.geometric_mean:
            self._to_geometric_mean(imts, found)
        found[1:] *= self.sigma_factor
        found[2][found[2] == 0] = np.nan  # it leaves alone what it does not know
        return found

    def _at_once(self, imts: list[Any], records: np.recarray) -> np.ndarray:
        if type(self.gsim).__name__ == "MultiGMPE" and len(imts) > 1:  # on which it fails
            return np.concatenate([self._at_once([imt], records) for imt in imts], axis=1)
        gsim = self.gsim
        if type(gsim).__name__ == "GmpeIndirectAvgSA" and all(m.name != "AvgSA" for m in imts):
            gsim = gsim.gmpe  # which it would also ask for no periods at all, and some then fail
        found = np.zeros((4, len(imts), len(records)))
        adjustment = gsim.compute(records, imts, *found)
        if self.sign:
            found[0] += self.sign * adjustment
        return found[:3]

    def _by_magnitude(self, imts: list[Any], records: np.recarray) -> np.ndarray:
        found = np.empty((3, len(imts), len(records)))
        order = records.mag.argsort(kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(records.mag[order])) + 1):
            found[..., rows] = self._at_once(imts, records[rows])
        return found

    def _can_mix_magnitudes(self, imts: list[Any], records: np.recarray) -> bool:
        """OpenQuake gives a model one magnitude at a time, and some count on that."""
        trial = records[np.linspace(0, len(records) - 1, 48).astype(int)]
        trial.mag = np.resize([6.3, 4.4, 7.6, 5.2, 8.9, 5.8, 6.9, 8.2], len(trial))
        try:
            apart = self._by_magnitude(imts, trial)
            return np.allclose(self._at_once(imts, trial), apart, 0, 1e-9, equal_nan=True)
        except Exception:
            return False

    def _is_convertible(self) -> bool:
        component = self.gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
        return getattr(component, "name", "") in _hazardlib("const").OK_COMPONENTS

    def _to_geometric_mean(self, imts: list[Any], found: np.ndarray) -> None:
        component = self.gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
        if not self._is_convertible():
            return
        for row, imt in enumerate(imts):
            median_ratio, sigma_of_ratio, sigma_ratio = component.apply_conversion(imt)
            found[0, row] -= np.log(median_ratio)
            found[1, row] = np.sqrt(found[1, row] ** 2 - sigma_of_ratio**2) / sigma_ratio


def _send(pipe: BinaryIO, header: dict[str, Any], data: bytes = b"") -> None:
    pipe.write(json.dumps(header | {"size": len(data)}).encode() + b"\n")
    pipe.write(data)
    pipe.flush()


def _in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, Refused) else f"{type(error).__name__}: {error}"


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    gc.disable()  # what imports make is there to stay
    try:
        names = sorted(_hazardlib("gsim.base").registry)
        version = importlib.import_module("openquake.baselib").__version__
    except Exception as error:
        _send(replies, {"error": _in_words(error)})
        return
    gc.freeze()
    gc.enable()
    sys.addaudithook(_forbid_programs)
    _send(replies, {"version": version, "names": names})
    models: dict[str, Model] = {}
    for line in requests:
        request = json.loads(line)
        values = np.frombuffer(requests.read(request["size"]), np.float32)
        try:
            key = json.dumps([request["model"], request["files"]])
            if key not in models:
                models[key] = Model(*request["model"])
            if "imts" not in request:
                _send(replies, models[key].description())
                continue
            fields = request["fields"]
            columns = dict(zip(fields, values.reshape(len(fields), -1), strict=True))
            found = models[key].motions(request["imts"], columns, request["words"])
            _send(replies, {}, found.astype(np.float32).tobytes())
        except (Exception, SystemExit) as error:
            _send(replies, {"error": _in_words(error)})


if __name__ == "__main__":
    del sys.path[0]  # this file's folder
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what an interrupt means
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    own_output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a model prints gets into a reply
    serve(sys.stdin.buffer, own_output)
