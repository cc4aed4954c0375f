"""The sets that must be fetched: where they come from, and loading them from the user's data folder."""

import fnmatch
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from hstl.errors import HstlError
from hstl.problems.formats import read_file
from hstl.problems.formats.options import ReadOptions
from hstl.problems.problem import Problem
from hstl.problems.sets.known import Known, catalogue, recognise

WHOLE_SET = "all"
_OR_LIBRARY = (
    "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files/",
    "https://raw.githubusercontent.com/taliabensimon/Optim_proj/705ef7c944b7096cb51160183edf7ef61da3a061/",
)
_WEI = "https://raw.githubusercontent.com/Zequn-Wei/SUKP/5eaa61e25bad6d7a913945511db6f45d080f40b2/SUKP/"


class Download(NamedTuple):
    """The makers' address comes first. `sha256` is that of an archive whose instances lack digests of their own."""

    summary: str
    addresses: tuple[str, ...]
    sha256: str = ""


def _from_or_library(name: str, summary: str) -> Download:
    return Download(summary, tuple(f"{folder}{name}.txt" for folder in _OR_LIBRARY))


def _set_union(numeral: str, sha256: str) -> Download:
    address = _WEI + quote(f"SUKP_Benchmark_Instances/SUKP_Instance_Set {numeral}.zip")
    return Download(f"set-union, Set {numeral}", (address,), sha256)


_SUMMARIES = {"mknap1": "Petersen's, with 6 to 50 items", "mknap2": "sento, weing, weish, pb and hp"} | {
    f"mknapcb{3 * row + column + 1}": f"Chu and Beasley's, with {items} items and {constraints} constraints"
    for row, constraints in enumerate((5, 10, 30))
    for column, items in enumerate((100, 250, 500))
}
DOWNLOADS = {name: _from_or_library(name, summary) for name, summary in _SUMMARIES.items()} | {
    "sukp1": _set_union("I", "c5d643d3adfb204ab5e76a0f76e4ae49efe49396ea918ddaa3a3498ee5722482"),
    "sukp2": _set_union("II", "9adcb09b042ebff0f695bae9fcbc45cfba886116b5d9bc07fb57cb5c115ab50e"),
}


def folder_of(name: str) -> Path:
    from platformdirs import user_data_path

    return Path(os.environ.get("HSTL_DATA_DIR") or user_data_path("hstl")).expanduser() / "sets" / name


def members(name: str) -> list[Known]:
    return [each for each in catalogue() if each.set == name]


def by_name() -> dict[str, Known]:
    """Where two sets share a name, the later one's has its set before it."""
    found: dict[str, Known] = {}
    for each in (each for each in catalogue() if each.set in DOWNLOADS):
        found[f"{each.set}:{each.instance}" if each.instance in found else each.instance] = each
    return found


def fetched(source: str) -> list[Problem]:
    """Of a set, an instance, a pattern, or `SET:PATTERN`. It is empty if that names none."""
    if not re.match(r"\w{2}\d|\w{4}", source):  # A short pattern is meant for files.
        return []
    wanted = {
        name: each
        for name, each in by_name().items()
        if any(fnmatch.fnmatchcase(text, source) for text in (name, each.set, f"{each.set}:{each.instance}"))
    }
    if absent := list(dict.fromkeys(each.set for each in wanted.values() if not folder_of(each.set).is_dir())):
        raise HstlError(f"{source} has not been downloaded. Give: hstl fetch {' '.join(absent)}")
    found: dict[Known | None, Problem] = {}
    for each in (each for each in wanted.values() if each not in found):
        found |= {recognise(problem): problem for problem in _stored_with(each)}
        if each not in found:
            raise HstlError(f"{folder_of(each.set)} is damaged. Give: hstl fetch {each.set}")
    return [found[each].relabelled(name) for name, each in wanted.items()]


def _stored_with(known: Known) -> list[Problem]:
    """An archive's instances have a file each, so that one loads quickly."""
    stem = known.instance if DOWNLOADS[known.set].sha256 else WHOLE_SET
    try:
        return read_file(folder_of(known.set) / f"{stem}.txt.gz", ReadOptions())
    except HstlError:
        return []
