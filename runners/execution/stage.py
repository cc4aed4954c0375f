"""A sweep is a sequence of stages. Each has a plan, and the results of one decide what the next is."""

from hstl.problems.problem import Problem
from hstl.results.folder import Folder
from hstl.results.timings import timings_of
from hstl.text.display import plural

from ..planning.plan import Plan
from ..planning.preview import setting_lines
from .backlog import Backlog


class Stage:
    """A grid, with nothing after it."""

    def __init__(self, plan: Plan, opening: str = "") -> None:
        self.plan, self.opening = plan, opening
        self.later_problems: list[Problem] = []  # They are stored now, so that the folder alone can go on.

    def backlog(self, folder: Folder | None, done: dict[str, set[int]]) -> Backlog:
        return Backlog(self.plan, done, folder.references() if folder else {}, timings_of(folder, self.plan.problems))

    def following(self, folder: Folder) -> "Stage | None":
        """Ask when its latest backlog is empty."""
        return None

    def describe(self) -> str:
        plan = self.plan
        if plan.skipped:
            cells = plan.grid.cells.values()
            settings = len({(each.variant, plan.grid.limits[each.problem_id].index(each.limit)) for each in cells})
        else:
            settings = plan.grid.runs // len(plan.seeds) // len(plan.problems)
        sizes = plural(settings, "setting"), plural(len(plan.problems), "problem"), plural(len(plan.seeds), "seed")
        left_out = settings * len(plan.problems) * len(plan.seeds) - plan.grid.runs
        return " x ".join(sizes) + (f", less {left_out:,} that the design leaves out" if left_out > 0 else "")

    def describe_settings(self) -> list[str]:
        return setting_lines(self.plan)

    def seconds_beyond_its_runs(self, runs_left: int, workers: int) -> float:
        """For a dry run: the driver's own work, and any stage that follows."""
        return 0.0

    def describe_following(self) -> str:
        return ""
