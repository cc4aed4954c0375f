"""`rng` in compiled code, against NumPy's."""

import numpy as np
import pytest
from support import write_plugin

import hstl

KP13 = hstl.load("kp13-like")


def draw_everything(rng):
    values, chances = np.arange(10, 30), np.arange(20) / 190
    grid, listed = np.arange(12).reshape(4, 3), [4, 5, 6, 7]
    rng.shuffle(grid), rng.shuffle(listed)
    single = [rng.integers(1), rng.integers(9), rng.integers(-5, 5), rng.integers(2**32), rng.integers(3 * 2**61)]
    single += [rng.integers(3 * 2**30), rng.integers(1, 2, endpoint=True), rng.choice(7), rng.choice(values)]
    single += [rng.choice([3, 1]), rng.choice((3, 1)), rng.choice(range(2, 9)), rng.choice(20, p=chances)]
    single += [rng.binomial(10_000, 0.0002), rng.binomial(10, 0.7), rng.geometric(0.1), rng.poisson(3.0)]
    whole = (
        np.array(single + listed),
        grid.ravel(),
        rng.integers(0, 2, size=(2, 3)).ravel(),
        rng.integers(2, size=70, dtype=bool).astype(np.int64),
        rng.integers(0, 2, 9, dtype=np.int8).astype(np.int64),
        rng.choice(5, 4),
        rng.choice([0, 1], size=(2, 2)).ravel(),
        rng.choice(values, size=3, replace=False),
        rng.choice(20, 20, replace=False),
        rng.choice(20_000, 500, replace=False),
        rng.choice(values, 5, p=chances),
        rng.choice(20, 15, replace=False, p=chances),
        rng.choice(grid, 2).ravel(),
        rng.permutation(9),
        rng.permutation(values),
        rng.bit_generator.random_raw(3).view(np.int64) >> 11,
    )
    real = (
        rng.random(3),
        rng.random((2, 2)).ravel(),
        rng.uniform(-1, 1, 3),
        rng.normal(0, 1, 3),
        rng.standard_cauchy(2),
    )
    return np.concatenate((np.concatenate(whole).astype(np.float64), np.concatenate(real), np.array([rng.random()])))


class Drawer(hstl.Algorithm):
    @hstl.compiled
    def search(self, evaluate, rng):
        for value in draw_everything(rng):
            print(value)
        evaluate.flips(0)


@pytest.mark.slow
def test_the_compiled_generator_draws_numpys_numbers(capsys):
    for seed in range(20):
        printed = []
        for engine in ("compiled", "numpy"):
            hstl.solve(KP13, Drawer, seed=seed, engine=engine)
            printed.append(capsys.readouterr().out.split())
        assert len(printed[0]) > 600 and printed[0] == printed[1]


@pytest.mark.slow
def test_the_twins_of_draws_take_the_same_numbers():
    body = """
    turn = 0
    for count in (0, 7, 1499, 1500, 1503, 70_000):
        for chance in (0.0, 1e-4, 0.004, 0.3, 0.99999, 1.0):
            first, second = draws.split(rng, draws.chosen(rng, count, max(chance, 0.9)), chance)
            picked = draws.chosen(rng, count, chance)
            turn += 1
            size = (1, 2, 10, 33_000, 40_000, 65_535, 70_000)[turn % 7]
            for each in (first, second, picked, draws.indices(rng, size, count)):
                evaluate.record("sums", float((each * (1 + np.arange(len(each)))).sum() + len(each)) + rng.random())
                evaluate(guess)
    """
    kind = write_plugin(body, "from hstl import draws")
    fast, slow = (hstl.solve(hstl.load("kp1"), kind, budget=150, engine=engine) for engine in ("compiled", "numpy"))
    assert fast.engine == "compiled" and fast.evaluations == 144
    assert fast.series["sums"].value.tolist() == slow.series["sums"].value.tolist()


@pytest.mark.slow
def test_positions_read_and_write_as_in_numpy():
    body = """
    for _ in range(40):
        x, at = rng.random(9), rng.integers(-9, 9, 6)
        x[at] = x[2:8]
        x[at[:3]] += x[::-1][at[3:]] * np.where(at[:3] > 0, 2, 0.5)
        x[at[:2]] = x[4:5]
        x[at[5:]] = 7
        guess[at % len(guess)] = x[at] > 0.5
        at[at % 6] = at
        evaluate.record("sums", (x * np.arange(9)).sum() + (at * np.arange(6)).sum())
        evaluate(guess)
    """
    kind = write_plugin(body)
    fast, slow = (hstl.solve(hstl.load("kp1"), kind, budget=40, engine=engine) for engine in ("compiled", "numpy"))
    assert fast.engine == "compiled" and fast.selected == slow.selected
    assert fast.series["sums"].value == pytest.approx(slow.series["sums"].value, rel=1e-12)
