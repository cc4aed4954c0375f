"""Whether two texts are the same Python, apart from comments, docstrings and layout."""

import ast
import warnings
from collections.abc import Mapping

from hstl.results.code import Source
from hstl.results.folder import Folder

_READS_ITS_TEXT = (b"getsource", b"linecache", b"f_lineno")
_READS_DOCSTRINGS = (b"__doc__", b"getdoc")


def equal_version_in(folder: Folder, source: Source) -> str | None:
    """The stored version of the same code. What was in memory, beyond the files, must be the same too."""
    for version, stored in folder.sources().items():
        is_alike = stored.essence == source.essence if stored.essence else stored.fingerprint == source.fingerprint
        old = folder.source_of(stored) if is_alike and stored.target == source.target and source.files else None
        if old and not changed_files(old.files, source.files):
            return version
    return None


def changed_files(old: Mapping[str, bytes], new: Mapping[str, bytes]) -> list[str]:
    """Where the code may read its own comments or docstrings, those count too."""
    texts = [*old.values(), *new.values()]
    is_exact, has_docstrings = (
        any(word in text for word in words for text in texts) for words in (_READS_ITS_TEXT, _READS_DOCSTRINGS)
    )

    def is_same(name: str) -> bool:
        if name not in old or name not in new:
            return False
        if old[name] == new[name] or is_exact:
            return old[name] == new[name]
        try:
            return _essence(old[name], has_docstrings) == _essence(new[name], has_docstrings)
        except (SyntaxError, ValueError, RecursionError):
            return False

    return [name for name in sorted({*old, *new}) if not is_same(name)]


def _essence(text: bytes, has_docstrings: bool) -> str:
    with warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            if not has_docstrings and ast.get_docstring(node, clean=False) is not None:
                del node.body[0]
            node.body = [each for each in node.body if not isinstance(each, ast.Pass)]
    return ast.dump(tree)
