"""A branch's value in words, with the units that its set's key implies."""

import re
from collections.abc import Sequence
from functools import lru_cache

from hazard.study.yaml_file import parse_yaml

_NUMBER = r"[-+]?\d+\.?\d*(e[-+]?\d+)?"
_NUMBER_OR_RANGE = re.compile(f"(?P<side>below |above |)(?P<value>{_NUMBER}( to {_NUMBER})?)")
# By the last part of a key. The first that fits is taken.
_FORMS = {
    "mmax|mmin|mag|.*_mag": "M{}",
    ".*_km|z2pt5": "{} km",
    "z1pt0": "{} m",
    ".*_mm_yr": "{} mm/yr",
    ".*_nm_yr": "{} N m/yr",
    "vs30": "{} m/s",
    "shift_sigma|truncation": "{} sigma",
    "dip|rake|strike|.*_deg": "{}°",
    "rate": "{} a year",
    "(.*_)?years": "{} years",
    ".*_scale": "{} times",
}


def branch_label(keys: Sequence[str], label: object) -> str:
    """Word a branch so that it cannot be taken for a ground motion.

    Parameters
    ----------
    keys
        Those that its set changes. Give none if the set has `labels`, which are not its values.
    label
        The branch, as the store names it.

    Examples
    --------
    >>> branch_label(["sources.slab.mfd.mmax"], 7.5), branch_label(["sites.vs30"], 800.0)
    ('M7.5', '800 m/s')
    """
    text = f"{label:.10g}" if isinstance(label, float) else str(label)
    if not (found := _NUMBER_OR_RANGE.fullmatch(text)):
        return text
    side, value = found.group("side", "value")
    worded = {_worded(key.rpartition(".")[2], side, value) for key in keys}
    return worded.pop() if len(worded) == 1 else text


def _worded(name: str, side: str, value: str) -> str:
    for pattern, form in _FORMS.items():
        if re.fullmatch(pattern, name):
            return side + form.format(value)
    return f"{name} {side}{value}" if name.isidentifier() else side + value


@lru_cache(maxsize=4)
def keys_by_set(study: str) -> dict[str, list[str]]:
    """What `branch_label` takes for each set of a stored study."""
    sets = parse_yaml(study, "the stored study")[0]["logic_tree"]
    return {name: [] if spec.get("labels") else spec["key"] for name, spec in sets.items()}
