"""What a study from someone else could take from its user, or send elsewhere."""

import re

from hazard.errors import TrustWarning, warn
from hazard.keys import lookup
from hazard.study.draft import Draft

_VARIABLE = re.compile(r"oc\.env\s*:\s*([^,}]*)")
# Either can put together a call that is not spelt out.
_INDIRECT = re.compile(r"oc\.(decode|create)|\$\{[\w.\s]*\$\{[^:]*\}[\w.\s]*:")


def warn_of_outside_use(draft: Draft) -> None:
    """Overrides are the user's own words, so only what a file says is warned of."""
    for text in draft.texts():
        live = text.value.replace("\\\\", "").replace("\\${", "")
        if "${" not in live or draft.origins.of(text.key).is_override:
            continue
        names = ", ".join(name.strip(" '\"") for name in _VARIABLE.findall(text.value))
        if names or _INDIRECT.search(text.value):
            what = f"reads your environment variable {names}" if names else "may read any variable"
            said = f"{what}, and the results will hold its value; look before you share them"
            warn(draft.origins.message(text.key, said), TrustWarning)
    address = lookup(draft.values, "compute.address")
    if address and not draft.origins.of("compute.address").is_override:
        said = (
            f"the study sends the run to the scheduler at {address}, which can run code here; "
            "give compute.address on the command line if you trust it, or else =null"
        )
        warn(draft.origins.message("compute.address", said), TrustWarning)
