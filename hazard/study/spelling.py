"""The step that forgives the letter case of types, regions and models' names.

A key that has a few fixed choices is forgiven by its `Section`. These words are needed sooner.
"""

import re

from hazard.schema import spelt_as
from hazard.study.draft import Draft, Text

_TECTONICS = ("intraslab", "interface", "crustal")
_OF_SOURCE = re.compile(r"sources\.[^.]+\.((?!.*columns\.)(.+\.)?type|ruptures|catalog\.to_mw)")
_REGION = re.compile(r"sources\.[^.]+\.region")
_MODEL = re.compile(r"gmm\.[^.]+(\.\d+)?(\.model)?")
_BY_REGION = "gmm", "regions", "calc.max_distance_km"


def respell(draft: Draft) -> None:
    """Write each such word as the product does, or for a region, as the rest of the study does."""
    targets = [(text, draft.target(text)) for text in draft.texts()]
    changes = {text: _word(text, key) for text, key in targets}
    of_regions = [text for text, key in targets if _REGION.fullmatch(key)]
    changes |= _regions(draft, of_regions)
    changes = {text: word for text, word in changes.items() if word != text.value}
    draft.keep_labels([text for text in changes if "values" in text.route[2:3]])
    for text, word in changes.items():
        draft.rewrite(text, word)


def _word(text: Text, key: str) -> str:
    if _OF_SOURCE.fullmatch(key) or text.route[-2:] == ("distribution", "type"):
        return re.sub(r"[\s-]+", "_", text.value.strip().lower())
    if _MODEL.fullmatch(key) and not text.value.islower():
        if text.value.lower().startswith("openquake:"):
            return re.sub("^[^:]+", "openquake", text.value)
        from hazard.gmm.registry import names  # here, since it imports JAX

        return spelt_as(text.value, names())
    return text.value


def _regions(draft: Draft, of_sources: list[Text]) -> dict[Text, str]:
    """Names that differ only in case are one region, unless `gmm` has more than one of them."""
    gmm = draft.values.get("gmm")
    set_keys = [
        text
        for text in draft.texts(("logic_tree",))
        if text.route[2:3] == ("key",) and text.value.startswith("gmm.")
    ]
    with_models = list(gmm) if isinstance(gmm, dict) else []
    written = [*with_models, *(text.value.split(".")[1] for text in set_keys)]
    names = list(dict.fromkeys([*_TECTONICS, *written]))

    def name(given: str) -> str:
        alike = [own for own in names if own.casefold() == given.casefold()]
        is_one = alike and sum(own in with_models for own in alike) < 2
        return alike[0] if is_one else given

    renamed = {given: name(given) for given in {*written, *(text.value for text in of_sources)}}
    # A region such as `Interface` may be the study's own, if `regions` gives it other tectonics.
    stated = draft.values.get("regions")
    for given, tectonics in stated.items() if isinstance(stated, dict) else ():
        if given.casefold() in _TECTONICS and given.casefold() != str(tectonics).casefold():
            renamed[given] = given
    sources = draft.values.get("sources")
    for key in _BY_REGION:
        section, _, inner = key.partition(".")
        mapping = draft.values.get(section)
        mapping = mapping.get(inner) if inner and isinstance(mapping, dict) else mapping
        if not isinstance(mapping, dict):
            continue
        for given in list(mapping):
            is_source = inner and isinstance(sources, dict) and given in sources
            own = given if is_source else spelt_as(given, {*renamed.values(), *_TECTONICS})
            if own not in mapping and own.casefold() == given.casefold():
                draft.origins.record(f"{key}.{own}", draft.origins.of(f"{key}.{given}"))
                mapping[own] = mapping.pop(given)
    changes = {text: renamed[text.value] for text in of_sources}
    for text in set_keys:
        section, region, *rest = text.value.split(".")
        changes[text] = ".".join([section, renamed[region], *rest])
    return changes
