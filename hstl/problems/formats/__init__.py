"""Reading problem files, and other tables. The content decides the format, not the name."""

import contextlib
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from hstl.errors import HstlError
from hstl.problems.formats import blocks, containers, foreign, triples
from hstl.problems.formats.detection import detect
from hstl.problems.formats.hints import check_labels
from hstl.problems.formats.kinds import read_other_kind
from hstl.problems.formats.layout import read_as_told
from hstl.problems.formats.notes import NOTED, without_notes
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.options import LAYOUTS, MAX_FILE_BYTES, FileFault, ReadOptions
from hstl.problems.formats.rows import HEADER_SEARCH_ROWS, HeaderFinder, Sheet, cell_text, is_blank, items_header
from hstl.problems.formats.spelling import is_number
from hstl.problems.formats.splitting import Split, split_at_spaces, ways_to_split
from hstl.problems.formats.tables import has_table, no_table, read_tables
from hstl.problems.formats.text import decode
from hstl.problems.original import Original
from hstl.problems.problem import Problem
from hstl.problems.shipped import PLAIN
from hstl.process.garbage import garbage_collector_paused

_OPENING = 50_000
_JSON = re.compile(r"(?:\s*+(?://|#|```).*\n)*+\s*+(\{|\[\s*[\[\]{\d\"])")
_PIECE = 2**20
_LISTS_OF_NUMBERS = re.compile(r"[\s\d.,\[\]]+")


@contextlib.contextmanager
def faults_in(path: object) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except OSError as error:
        raise HstlError(f"{error.filename or path}: {error.strerror}.") from None
    except HstlError as fault:
        raise HstlError(f"{path}: {fault}") from None


def read_file(path: Path, options: ReadOptions) -> list[Problem]:
    """Every instance in the file, named after it unless it has a name of its own."""
    with faults_in(path), garbage_collector_paused():
        if files := triples.members(path):
            return [triples.read_triple(files, options)]
        content = _content(path, options, items_header(options))
        if isinstance(content, str):
            problems = _in_text_before_any_notes(content, options, path)
        else:
            problems = in_sheets(content, options)
    stem = re.sub(r"\.[A-Za-z]{1,7}$", "", path.name.removesuffix(".gz")) or path.name
    if stem == "test":  # Some sets keep each instance as test.in in a folder that describes it.
        stem = path.absolute().parent.name or stem
    for position, problem in enumerate(problems, 1):
        problem.name = problem.name or (stem if len(problems) == 1 else f"{stem}:{position}")
    if len(problems) == 1 and options.capacity is None and path.is_file():
        problems[0].original = Original.of(path)
    return problems


def read_sheets(path: Path, options: ReadOptions, header_in: HeaderFinder) -> list[Sheet]:
    """The cells of any table."""
    content = _content(path, options, header_in)
    if not isinstance(content, str):
        return content
    return [containers.json_sheet(content) if _JSON.match(content) else containers.delimited_sheet(content, header_in)]


def _is_format(options: ReadOptions, name: str, detected: object) -> bool:
    return options.format == name or (options.format == "auto" and bool(detected))


def _content(path: Path, options: ReadOptions, header_in: HeaderFinder) -> list[Sheet] | str:
    """The sheets of a binary file, or the text of any other."""
    with path.open("rb") as file:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise FileFault(f"it is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        data = file.read(MAX_FILE_BYTES)
    data = _unpacked(data) if data.startswith(b"\x1f\x8b") else data
    foreign.check_bytes(data)
    if _is_format(options, "xlsx", data.startswith(b"PK\x03\x04")):
        return containers.xlsx_sheets(data, header_in)
    if _is_format(options, "parquet", data.startswith(b"PAR1")):
        return [containers.parquet_sheet(data)]
    text = decode(data, options.encoding)
    if not text.strip():
        raise FileFault("the file is empty.")
    return text


def _unpacked(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            pieces = list(islice(iter(lambda: file.read(_PIECE), b""), MAX_FILE_BYTES // _PIECE + 1))
    except (OSError, EOFError, zlib.error) as fault:
        raise FileFault(f"it is compressed, but cannot be unpacked: {fault}.") from None
    if sum(map(len, pieces)) > MAX_FILE_BYTES:
        raise FileFault(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
    return b"".join(pieces)


def in_sheets(sheets: list[Sheet], options: ReadOptions) -> list[Problem]:
    if options.kind not in (None, PLAIN):
        raise FileFault("a kind's reader takes a text file, and this is a table.")
    problems = []
    for sheet in sheets:
        if options.layout is not None:
            problems += read_as_told([_lines_of(sheet)], options)
        elif has_table(sheet, options) or sheet.has_own_header:
            problems += read_tables(sheet, options)
        else:
            problems += detect([_lines_of(sheet)], options)
    for problem in problems:
        problem.reading = problem.reading._replace(ignored=problem.reading.ignored + options.given("encoding"))
    return problems


def _lines_of(sheet: Sheet) -> Split:
    rows = islice(sheet.rows, sheet.has_own_header, None)
    return Split.of((place, [cell_text(cell) for cell in cells if not is_blank(cell)]) for place, cells in rows)


def _in_text_before_any_notes(text: str, options: ReadOptions, path: Path) -> list[Problem]:
    """Only a count can show that the data was complete before the notes began."""
    try:
        return _in_text(text, options, path)
    except HstlError:
        for data in without_notes(text):
            with contextlib.suppress(HstlError):
                problems = _in_text(data, options, path)
                if all(problem.reading.is_counted for problem in problems):
                    for problem in problems:
                        problem.reading = problem.reading.noting(NOTED)
                    return problems
        raise


def _in_text(text: str, options: ReadOptions, path: Path) -> list[Problem]:
    if problems := read_other_kind(text, options):
        return problems
    if options.layout is not None:
        return read_as_told(ways_to_split(text), options)
    if _is_format(options, "json", _JSON.match(text) and not _LISTS_OF_NUMBERS.fullmatch(text)):
        return containers.read_json(text, options)
    if _is_format(options, "pisinger", blocks.is_pisinger(text)):
        return blocks.read_pisinger(text, options)
    if options.format in ("auto", "mknap2") and blocks.is_mknap2(text):
        return blocks.read_mknap2(text, options)
    try:
        if len(text) > _OPENING and _is_hopeless(text, options):
            raise no_table(containers.delimited_sheet(text[:_OPENING], items_header(options)), options)
        return _table_or_numbers(text, options)
    except HstlError:
        foreign.check_text(text, path)
        check_labels(text, options)
        raise


def _is_hopeless(text: str, options: ReadOptions) -> bool:
    """Whether its opening is neither a table nor a file of numbers."""
    starts = "\n".join(line[:1000] for line in text.split("\n", HEADER_SEARCH_ROWS))  # For items that stand in columns.
    for part in (text[:_OPENING], starts):
        if has_table(containers.delimited_sheet(part, items_header(options)), options):
            return False
    return all(Numbers(each, options).is_mostly_text for each in ways_to_split(text[:_OPENING]))


def _table_or_numbers(text: str, options: ReadOptions) -> list[Problem]:
    opening = split_at_spaces(text[:20_000])
    opens_with_numbers = bool(opening.cells) and all(map(is_number, opening.cells[: opening.widths[0]]))
    is_bare = options.format == "auto" and opens_with_numbers and not containers.has_header(text, options)
    if options.format in LAYOUTS or is_bare:
        return detect(ways_to_split(text), options, text)
    sheet = containers.delimited_sheet(text, items_header(options))
    is_table = has_table(sheet, options)
    try:
        return read_tables(sheet, options)
    except FileFault as as_table:
        if is_table and not opens_with_numbers:
            raise
        try:
            return detect(ways_to_split(text), options, text)
        except FileFault:
            first = sheet.opening[0][1] if sheet.opening else []
            if is_table or (len(first) > 1 and not any(map(is_number, first))):
                raise as_table from None
            raise
