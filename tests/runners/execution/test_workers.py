"""One algorithm's bad habits in its workers cost no other algorithm a run."""

from pathlib import Path

import pytest
from support import rows, run_hstl, write_algorithm

import hstl

pytestmark = pytest.mark.slow

COMMON = ["problems=[kp1]", "budget=50", "report=false", "out=out", "runner.workers=2"]


def run_beside_hs(name, body, seeds, **options):
    arguments = ["--config-dir", write_algorithm(name, body), f"algorithms=[{name},hs]", f"seeds={seeds}", *COMMON]
    return run_hstl("run", *arguments, **options)


def test_a_worker_that_leaks_memory_is_replaced():
    body = """
    kept = vars(np).setdefault("kept", [])
    kept.append(np.ones(12_500_000))
    assert len(kept) < 9, "a worker holds nearly 1 GB"
    evaluate(guess)
    """
    finished = run_beside_hs("leaky", body, 40)
    assert finished.returncode == 0 and len(rows("out")) == 80, finished.stderr


def test_a_worker_that_leaks_files_is_replaced():
    body = "[os.open(os.devnull, os.O_RDONLY) for _ in range(90)]\nevaluate(guess)"
    finished = run_beside_hs("leaky", body, 60, prefix=["prlimit", "--nofile=256"])
    assert finished.returncode == 0 and len(rows("out")) == 120, finished.stderr


def test_a_new_worker_reports_its_first_run_with_no_file_to_spare():
    body = """
    evaluate(guess)
    try:
        while True:
            os.open(os.devnull, os.O_RDONLY)
    except OSError:
        pass
    """
    arguments = ["--config-dir", write_algorithm("greedy_for_files", body), "algorithms=[greedy_for_files]", "seeds=3"]
    finished = run_hstl("run", *arguments, *COMMON, prefix=["prlimit", "--nofile=256"])
    assert finished.returncode == 0 and len(rows("out")) == 3, finished.stderr


def test_what_one_algorithm_breaks_in_its_worker_is_not_blamed_on_the_next():
    write_algorithm("victim", "assert not hasattr(np, 'spoiled')\nevaluate(guess)")
    folder = write_algorithm("spoiler", "np.spoiled = True\nevaluate(guess)")
    finished = run_hstl("run", "--config-dir", folder, "algorithms=[spoiler,victim]", "seeds=30", *COMMON)
    assert finished.returncode == 0 and hstl.status("out").done == 60, finished.stderr


def test_prints_go_to_a_bounded_log_in_the_folder():
    body = "print('from Python')\nos.write(2, b'from C\\n')\nprint('x' * 5_000_000)\ntime.sleep(0.1)\nevaluate(guess)"
    finished = run_beside_hs("chatty", body, 100)
    [log] = Path("out/logs").iterdir()
    assert finished.returncode == 0 and log.name in finished.stderr and len(finished.stdout + finished.stderr) < 2000
    text = log.read_text()
    assert all(part in text for part in ("[chatty on kp1, ", "from Python", "from C", "The log is full"))
    assert len(text) < 1_500_000


def test_all_that_a_run_prints_is_kept_until_the_log_is_full():
    finished = run_beside_hs("chatty", "for line in range(2000):\n    print('é' * 50)\nevaluate(guess)", 1)
    [log] = Path("out/logs").iterdir()
    assert finished.returncode == 0 and log.read_bytes().count("é".encode()) == 100_000
