"""The adapters must not make another library's optimiser look worse than it is."""

import tracemalloc

import numpy as np
import pytest
from hstl.runners.plugins.user_files import import_target
from support import ROOT, sweep

import hstl

pytestmark = pytest.mark.slow
KP11 = hstl.load("kp11-like")


def adapter(library):
    pytest.importorskip(library)
    return import_target(
        {"mealpy": "mealpy_rival.Mealpy", "niapy": "niapy_rival.NiaPy"}[library], [ROOT / "examples"], ""
    )


def test_mealpy_minimises_a_positive_cost_and_knows_its_epochs_from_the_start():
    made = []

    class Watched(adapter("mealpy")):
        def new_optimiser(self, *arguments):
            made.append(super().new_optimiser(*arguments))
            return made[-1]

    hstl.solve(KP11, Watched, optimiser="OriginalNGO", budget=3030)
    assert made[-1].problem.minmax == "min" and all(each.target.fitness > 0 for each in made[-1].pop)
    assert made[-1].epoch == 50


@pytest.mark.parametrize(("optimiser", "budget"), [("OriginalSA", 101_000), ("OriginalSSpiderO", 1000), ("OCRO", 1000)])
def test_an_optimiser_uses_its_whole_budget(optimiser, budget):
    assert hstl.solve(hstl.load("kp1"), adapter("mealpy"), optimiser=optimiser, budget=budget).evaluations == budget


def test_a_table_of_random_numbers_stays_small():
    kind, problem = adapter("mealpy"), hstl.generate("uncorrelated", 300)
    hstl.solve(problem, kind, optimiser="OriginalEFO", budget=40)
    tracemalloc.start()
    result = hstl.solve(problem, kind, optimiser="OriginalEFO", budget=400)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.evaluations == 400 and peak < 30_000 * problem.items and np.isfinite(result.profit)


@pytest.mark.parametrize(
    ("library", "settings", "cause"),
    [
        ("mealpy", {"optimiser": "OriginalGA"}, "has no search"),
        ("mealpy", {"optimiser": "DS_GWO"}, "has no search"),
        ("mealpy", {"optimiser": "OriginalPSO", "options": {"c_1": 1.5}}, "no option 'c_1'.*'c1'"),
        ("niapy", {"optimiser": "BatAlgorithm", "options": {"loudnes": 1}}, "no option 'loudnes'.*'loudness'"),
    ],
)
def test_what_the_library_would_ignore_stops_the_sweep(library, settings, cause):
    pytest.importorskip(library)
    with pytest.raises(hstl.HstlError, match=cause):
        sweep(algorithms=[library], algorithm={library: settings}, config_dir=ROOT / "examples", problems=["kp1"])


@pytest.mark.parametrize(("library", "optimiser"), [("mealpy", "OriginalSA"), ("niapy", "SimulatedAnnealing")])
def test_a_population_that_is_ignored_is_named(library, optimiser, warnings_logged):
    adapter(library)(optimiser=optimiser)
    assert len(warnings_logged) == 1 and f"{optimiser} has a population of" in warnings_logged[0]
