"""Whether the files that kernels are compiled from are still those that this process imports."""

import os

# The engines import from nowhere else, which tests/test_architecture.py holds them to.
COMPILED_FOLDERS = (
    "algorithms",
    "compiler",
    "engines",
    "evaluation",
    "exact",
    "kinds",
    "problems",
    "process",
    "system",
    "text",
)


def _files() -> dict[str, tuple[int, ...]]:
    """Each file, with all that the system notes of a change to it."""
    package = os.path.dirname(os.path.dirname(__file__))
    stamps: dict[str, tuple[int, ...]] = {}
    for folder, children, names in os.walk(package):
        children[:] = [name for name in children if name in COMPILED_FOLDERS or folder != package]
        for path in (os.path.join(folder, name) for name in names if name.endswith(".py")):
            try:
                facts = os.stat(path)
            except OSError:  # An editor's lock file, or one that has just gone.
                continue
            stamps[path] = (facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino)
    return stamps


_AT_IMPORT = _files()


def source_files() -> list[str]:
    return sorted(_AT_IMPORT)


def is_unchanged() -> bool:
    """After a `git pull` beside an open notebook, that process has some old modules and some new ones."""
    return _files() == _AT_IMPORT
