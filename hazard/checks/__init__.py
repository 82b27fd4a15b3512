"""What could make a run's numbers mislead: found once it is read, and again once it is computed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hazard.checks import defaults, idle, ranges, stored, strays, timed
from hazard.checks.sketch import Sketch
from hazard.errors import InputError, studying, warn
from hazard.study.plan import Plan

__all__ = ["after_reading", "after_run"]


def after_reading(plan: Plan) -> set[str]:
    """Warn of what a plan loses or leaves unused. Gives the keys of what it has found idle."""
    found: set[str] = set()
    with studying():
        with _survived("where the sources lie"):
            found |= idle.sources_out_of_range(plan)
            strays.warn_of_strays(plan)
        with _survived("what the branch sets move"):
            found |= idle.sets_that_move_nothing(plan)
            timed.warn_of_branches(plan, found)
        with _survived("the sources' magnitudes"):
            idle.magnitudes_beyond_the_limit(plan)
            defaults.warn_of_one_rate_from_two_mmins(plan)
        with _survived("the defaults and the models' ranges"):
            _weigh(plan)
    return found


def after_run(plan: Plan, arrays: Any, known: set[str]) -> None:
    """`arrays` is the store's group, and `known` has the keys of what has been warned of."""
    with _survived("the finished curves"):
        stored.warn_of_curves(plan, arrays, known)


def _weigh(plan: Plan) -> None:
    if not (defaults.may_lose(plan) or ranges.may_be_passed(plan)):
        return
    try:
        sketch = Sketch(plan)
    except InputError as error:  # a model refuses a rupture that the run itself leaves out
        warn(f"what the defaults leave out could not be weighed: {error}")
        return
    if not sketch.empty:
        defaults.weigh(sketch)
        ranges.weigh(sketch)


@contextmanager
def _survived(subject: str) -> Iterator[None]:
    """A fault in a check must neither lose the run nor pass for a clean bill."""
    try:
        yield
    except Warning:  # which the user has made an error
        raise
    except Exception as error:
        logging.getLogger("hazard").info("the check of %s failed", subject, exc_info=True)
        warn(f"the check of {subject} failed, so a warning may be missing: {error!r}")
