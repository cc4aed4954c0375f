"""The papers that a document cites, as BibTeX and written out."""

import functools
import re
from importlib import resources

from hstl.text.display import listed


@functools.cache
def entries() -> dict[str, str]:
    text = resources.files(__package__).joinpath("references.bib").read_text("utf-8")
    return {found[1]: found[0] for found in re.finditer(r"@\w+\{(\w+),.*?^\}\n", text, re.DOTALL | re.MULTILINE)}


def as_bibtex(keys: list[str]) -> str:
    return "\n".join(["% All that the document cites.", *(entries()[key] for key in sorted(keys))])


def written_out(keys: list[str]) -> list[str]:
    """So that the document needs no BibTeX."""
    items = [rf"\bibitem{{{key}}} {_reference(entries()[key])}" for key in keys]
    return [r"\begin{thebibliography}{99}\raggedright", *items, r"\end{thebibliography}"] if items else []


def _reference(entry: str) -> str:
    fields = dict(re.findall(r"(\w+) = \{(.*?)\}(?=,|$)", entry, re.MULTILINE))
    authors = listed([_with_initials(name) for name in fields["author"].split(" and ")])
    title = fields["title"] + ("." if not fields["title"].endswith("?") else "")
    if "journal" in fields:
        source = rf"\emph{{{fields['journal']}}}, {fields['volume']}:{fields['pages']}"
    elif "booktitle" in fields:
        source = rf"In \emph{{{fields['booktitle']}}}, pages {fields['pages']}"
    else:
        source = fields["publisher"]
    return f"{authors}. {title} {source}, {fields['year']}." + (f" doi:{fields['doi']}" if "doi" in fields else "")


def _with_initials(name: str) -> str:
    family, given = name.split(", ")
    return "~".join([*re.sub(r"(\w)[\w']*\.?", r"\1.", given).split(), family])
