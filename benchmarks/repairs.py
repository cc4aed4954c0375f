"""What each repair costs an evaluation, and what it does to the gap: python benchmarks/repairs.py"""

import statistics

from common import show, sized

import hstl

REPAIRS = ("greedy", "fill", "priced")
BUDGET = sized(20_000, 50)


def speed():
    problems = [hstl.generate("uncorrelated", items) for items in (1000, 10_000)]
    problems += [hstl.generate("chu_beasley", 100), hstl.generate("chu_beasley", 500, constraints=30)]
    rows = []
    for name, budget in sized((("hstl", 300_000), ("ga", 100_000), ("bpso", 5000)), [("hstl", 1000)]):
        for problem in problems:
            turns = [
                [hstl.solve(problem, name, seed=seed, budget=budget, repair=each).cpu_seconds for each in REPAIRS]
                for seed in range(5)
            ]
            greedy, *others = (statistics.median(each) for each in zip(*turns, strict=True))
            rows.append([name, problem.name, f"{1e6 * greedy / budget:.3g}", *(f"{t / greedy:.2f}" for t in others)])
    show("Microseconds an evaluation with greedy, and the others over that", ["algorithm", "problem", *REPAIRS], rows)


def quality():
    tightnesses = (0.25, 0.5, 0.75)
    problems = [
        hstl.generate("chu_beasley", sized(100, 10), tightness=each, seed=s) for each in tightnesses for s in range(3)
    ]
    optima = [hstl.solve(problem, time_limit=60).profit for problem in problems]

    def gap(name, repair):
        return statistics.fmean(
            100 * (1 - hstl.solve(problem, name, seed=seed, budget=BUDGET, repair=repair).profit / optimum)
            for problem, optimum in zip(problems, optima, strict=True)
            for seed in range(10)
        )

    rows = [
        [name, *(f"{gap(name, each):.2f}" for each in ("rescue", *REPAIRS))]
        for name in sized(("hstl", "bpso", "ga"), ["hstl"])
    ]
    show(f"Mean gaps in percent after {BUDGET:,} evaluations", ["algorithm", "rescue", *REPAIRS], rows)


if __name__ == "__main__":
    speed()
    quality()
