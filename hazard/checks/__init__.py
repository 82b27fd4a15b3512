"""What could make a run's numbers mislead: found once it is read, and again once it is computed."""

from hazard.checks import defaults, idle, ranges
from hazard.checks.sketch import Sketch
from hazard.checks.stored import after_run
from hazard.errors import InputError, studying, warn
from hazard.study.plan import Plan

__all__ = ["after_reading", "after_run"]


def after_reading(plan: Plan) -> set[str]:
    """Warn of what a plan loses or leaves unused. Gives the keys of what it has found idle."""
    with studying():
        found = idle.sources_out_of_range(plan) | idle.sets_that_move_nothing(plan)
        idle.magnitudes_beyond_the_limit(plan)
        defaults.warn_of_one_rate_from_two_mmins(plan)
        if not (defaults.may_lose(plan) or ranges.may_be_passed(plan)):
            return found
        try:
            sketch = Sketch(plan)
        except InputError as error:  # a model refuses a rupture that the run itself leaves out
            warn(f"what the defaults leave out could not be weighed: {error}")
            return found
        if not sketch.empty:
            defaults.weigh(sketch)
            ranges.weigh(sketch)
    return found
