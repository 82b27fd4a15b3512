"""What a source's rate is stated for, when branches change its magnitudes."""

from collections.abc import Sequence

from hazard.moment import SLOPE
from hazard.sources import Source
from hazard.sources.carrying import Carry
from hazard.sources.cell_mfd import CellGutenbergRichter
from hazard.sources.mfd import Continuous, GutenbergRichter
from hazard.study.edits import Edit

MMIN = "mfd.mmin"
# A set that moves one of these with mmin gives each of its branches a rate of its own.
RATE_KEYS = {
    "rate",
    "rate_scale",
    "rate_column",
    "ten_to_a_column",
    "file",
    "slip_rate_mm_yr",
    "moment_rate_nm_yr",
}


def unreshaped(source: Source, by_set: Sequence[Sequence[Edit]], keep_a: bool) -> list[Edit]:
    """The edits that give the source as stated: all but those that share out its rate anew.

    `by_set` has each branch set's. Without `keep_a`, a branch on mmin keeps what `conserve` says.
    """
    mfd = source.mfd
    exponential = isinstance(mfd, GutenbergRichter)
    kept = []
    for edits in by_set:
        reshaping = {"mfd.b", "mfd.mmax", "mfd.mmax_shift"} if exponential else set()
        with_rate = any(edit.key in RATE_KEYS for edit in edits)
        cuts = keep_a and not with_rate and isinstance(mfd, Continuous | CellGutenbergRichter)
        if cuts or (isinstance(mfd, GutenbergRichter) and mfd.conserve != "rate"):
            reshaping.add(MMIN)
        kept += [edit for edit in edits if edit.key not in reshaping]
    return kept


def mmin_carries(source: Source, stated: Source) -> tuple[Carry, ...]:
    """What makes a branch on mmin leave the larger earthquakes as they are."""
    mfd, reference = source.mfds(stated)
    if not (isinstance(mfd, Continuous) and isinstance(reference, Continuous)):
        return ()
    conserve = getattr(mfd, "conserve", "rate")
    if mfd.mmin == reference.mmin or conserve == "a":
        return ()
    return (Carry(from_mag=reference.mmin, power=SLOPE if conserve == "moment" else 0.0),)


def counted_from(source: Source, stated: Source) -> Source:
    """For cells with their own distributions, whose rates stay those from the stated mmin."""
    mfd = source.mfd
    assert isinstance(mfd, CellGutenbergRichter) and isinstance(stated.mfd, CellGutenbergRichter)
    from_mag = stated.mfd.mmin if mfd.rate_from_mag is None else mfd.rate_from_mag
    return source.model_copy(update={"mfd": mfd.model_copy(update={"rate_from_mag": from_mag})})
