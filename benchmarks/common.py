"""What the benchmarks share."""

import re
from pathlib import Path


def show(title, headings, rows):
    """Print a Markdown table."""
    lines = [headings, ["---:"] * len(headings), *rows]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)


def kilobytes(field):
    """This process's memory, on Linux: VmRSS now, or VmHWM at its peak."""
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])
