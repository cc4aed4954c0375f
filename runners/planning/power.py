"""Whether a sweep is large enough for its report to call any difference significant."""

import itertools
import math

from hstl.results.schema import PROGRAM, is_users
from hstl.text.display import plural

from .plan import Plan

_ALPHA, _MOST_COMPARED = 0.05, 40  # The report's.


def too_few_for_significance(plan: Plan) -> list[str]:
    """Of this sweep alone. The least p is that of one side winning every time, times the number of tests."""
    count = min(len(plan.variants), _MOST_COMPARED)
    if plan.study or count < 2:
        return []
    against = plan.config.get("against")
    rivals = plan.config.get("rivals", ())
    plugged_in = [each for each in plan.variants if is_users(each.version) and each.algorithm not in rivals]
    own = [each for each in plugged_in if each.engine != PROGRAM]
    subjects = sum(each.algorithm == against for each in plan.variants) or len(own) or len(plugged_in) or count
    tests = math.comb(count, 2) - math.comb(max(0, count - subjects), 2)
    seeds = next(n for n in itertools.count(1) if tests * 2 / math.comb(2 * n, n) < _ALPHA)
    problems = next(n for n in itertools.count(1) if tests * 2 / 2**n < _ALPHA)
    warnings = []
    if len(plan.seeds) < seeds:
        warnings.append(
            f"With {plural(len(plan.seeds), 'seed')}, no difference on a problem can be significant, and one across "
            f"problems holds for these seeds only. This comparison needs at least {seeds}."
        )
    if len(plan.problems) < problems:
        warnings.append(
            f"With {plural(len(plan.problems), 'problem')}, no difference across problems can be significant. "
            f"This comparison needs at least {problems}."
        )
    return warnings
