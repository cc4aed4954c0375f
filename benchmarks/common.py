"""What the benchmarks share."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def sized(full, tiny):
    """With HSTL_TINY=1, a benchmark only shows that it still runs. Its figures then mean nothing."""
    return tiny if os.environ.get("HSTL_TINY") == "1" else full


def known_value(problem):
    """The published value, or else the optimum that its file states."""
    from hstl.results.literature import published_for

    published = published_for(problem)
    return published.profit if published else float(problem.optimum)


def show(title, headings, rows):
    """Print a Markdown table."""
    lines = [headings, ["---:"] * len(headings), *rows]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)


def kilobytes(field):
    """This process's memory, on Linux: VmRSS now, or VmHWM at its peak."""
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def compiled_copy_of_hstl(root=ROOT):
    """The source of `hstl.py`, with `@compiled` added."""
    text = (root / "hstl/algorithms/hstl.py").read_text()
    text = text.replace("    def improvise", "    @compiled\n    def improvise")
    return text.replace("from hstl import ", "from hstl import compiled, ")
