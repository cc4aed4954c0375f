"""`hstl import` and `hstl withdraw`."""

from argparse import Namespace
from pathlib import Path

import hstl
from hstl.text.display import plural


def import_runs(options: Namespace) -> int:
    where: dict[str, list[str]] = {}
    for title, value in _pairs(options.where, "--where", "status=ok"):
        where.setdefault(title, []).append(value)
    added = hstl.import_runs(
        options.source,
        options.out,
        algorithm=options.algorithm,
        problem=options.problem,
        columns=_by_our_names(options.column, "--column", "profit=gain"),
        decimal=options.decimal,
        encoding=options.encoding,
        parameters=options.parameters,
        replace=options.replace,
        best_known=options.best_known,
        where=where,
        scale=_by_our_names(options.scale, "--scale", "seconds=0.001"),
        skip_bad_rows=options.skip_bad_rows,
    )
    noun = "best known value" if options.best_known else "result"
    print(f"Added {plural(added, noun)} to {options.out}." + (" `hstl report` will include them." if added else ""))
    return 0


def _pairs(words: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    if not all("=" in word for word in words or ()):
        raise hstl.HstlError(f"{option} takes pairs such as {example}.")
    return [word.partition("=")[::2] for word in words or ()]


def _by_our_names(words: list[str] | None, option: str, example: str) -> dict[str, str]:
    values = dict(_pairs(words, option, example))
    if not all(values.values()) or len(values) < len(words or ()):
        raise hstl.HstlError(f"{option} takes pairs such as {example}, and each of our names once.")
    return values


def withdraw(options: Namespace) -> int:
    from hstl.importing.withdrawing import WITHDRAWN, withdraw_imports

    count = withdraw_imports(options.algorithms, Path(options.out).expanduser())
    print(f"Withdrew {plural(count, 'result')}. A copy is in {Path(options.out, WITHDRAWN)}.")
    return 0
