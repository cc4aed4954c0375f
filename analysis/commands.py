"""`hstl report`, and the report after a sweep."""

import logging
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from hstl.text.display import say

from .api import contents_to_write, report_folder
from .data.choices import KEYS, Choices, remember, remembered
from .report.contents import Contents
from .report.findings import Options
from .report.page import write_report
from .screen import print_answer, print_tables, print_where
from .statistics.anytime import CurveStyle

log = logging.getLogger("hstl")


def report(arguments: Namespace) -> int:
    given = Choices.of(**{key: getattr(arguments, key) for key in KEYS})
    options = Options(CurveStyle(arguments.bands, arguments.median_run), arguments.test, arguments.alpha)
    target = report_folder(arguments.folders, arguments.out)
    contents = contents_to_write(
        arguments.folders, target, given, options, old_code=arguments.old_code, forget=arguments.forget
    )
    log.info("Writing the report.")
    page = write_report(contents, target, export_ioh=arguments.ioh, all_figures=arguments.all_figures)
    print_tables(contents)
    for sentence in (*contents.records, *contents.answer, *contents.remarks, *contents.details):
        say(sentence)
    _warn(contents)
    print_where(contents, page)
    return 0


def show(folder: Path, against: str | None = None) -> None:
    """After a sweep on the command line."""
    contents, page = after_a_sweep(folder, against)
    _warn(contents)
    print_tables(contents)
    print_answer(contents, page)


def after_a_sweep(folder: Path, against: str | None = None) -> tuple[Contents, Path]:
    """A subject that the sweep named replaces one that the folder remembers."""
    if against and (earlier := remembered(folder)).against:
        remember(folder, replace(earlier, against=None))
    log.info("Writing the report.")
    target = report_folder([folder], None)
    contents = contents_to_write([folder], target, Choices(), Options(), old_code=False, forget=False)
    return contents, write_report(contents, target, export_ioh=False, is_quick=True)


def _warn(contents: Contents) -> None:
    for warning in contents.warnings:
        log.warning("%s", warning)
