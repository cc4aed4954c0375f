"""Files whose instances stand under headings: Pisinger's, and OR-Library's mknap2."""

import re

from hstl.problems.formats.catalogue import PUBLISHED
from hstl.problems.formats.layout import fit, to_problem
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.options import COLUMN_OPTIONS, FileFault, ReadOptions
from hstl.problems.formats.splitting import split_at_spaces
from hstl.problems.formats.words import own_layout
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading

_NAMED = re.compile(r"^[ \t]*problem[ \t]+(\S+)[ \t]*$(?=[\s+]*\d+\s+\d+\s)", re.MULTILINE | re.IGNORECASE)
# The heading is the line before `n`, unless that is the last block's last row or rule.
_ROW_OR_RULE = r"[\d \t.,;]+[,; \t]\d+[,;]*$|-{5}"
_PISINGER = re.compile(rf'^(?:(?!{_ROW_OR_RULE})(.*)\n\s*)?"?n(?=[ \t,;]+\d+[\s,;"]+c[ \t,;]+\d)', re.MULTILINE)


def is_pisinger(text: str) -> bool:
    return _PISINGER.search(text[:2000]) is not None


def is_mknap2(text: str) -> bool:
    return _NAMED.search(text[:100_000]) is not None


def read_mknap2(text: str, options: ReadOptions) -> list[Problem]:
    [layout] = PUBLISHED["mknap2"]
    return [
        _read_block(layout, "mknap2", Numbers(split_at_spaces(block, line), options), name.lower().removesuffix(".dat"))
        for name, block, line in _blocks(_NAMED, text)
    ]


def read_pisinger(text: str, options: ReadOptions) -> list[Problem]:
    if not is_pisinger(text):
        raise FileFault("no block opens with the lines `n` and `c`, as Pisinger's do.")
    problems = []
    for name, block, line in _blocks(_PISINGER, text):
        has_optimum = re.search(r"^[ \t\"]*z\b", block[:500], flags=re.MULTILINE)
        bare = re.sub(r"\n[ \t\"]*+(time\b.*|[cz]\b)", "\n", block).replace(",", " ")
        # A spreadsheet that writes semicolons also writes 1250 as 1.250.
        numbers = Numbers(split_at_spaces(bare, line), options, usually_point=";" not in block)
        row = "_ profit weight" if numbers.width_of(3) == 3 else "_ profit weight _"
        problems.append(
            _read_block(f"n capacity{' optimum' if has_optimum else ''} [{row}]", "pisinger", numbers, name)
        )
    return problems


def _read_block(layout: str, format_name: str, numbers: Numbers, name: str) -> Problem:
    [instance] = fit(own_layout(layout), numbers, one_item_a_line=True)
    reading = Reading(format=format_name, ignored=numbers.options.given(*COLUMN_OPTIONS))
    return to_problem(instance, numbers, reading, name)


def _blocks(heading: re.Pattern[str], text: str) -> list[tuple[str, str, int]]:
    """Each heading's name, the text up to the next heading, and that text's first line."""
    found, blocks, line, counted = list(heading.finditer(text)), [], 1, 0
    for match, end in zip(found, [other.start() for other in found[1:]] + [len(text)], strict=True):
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        blocks.append(((match[1] or "").strip(' \t,;"'), text[match.end() : end], line))
    return blocks
