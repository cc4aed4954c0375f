"""The source of a user's class, as the result folder keeps it."""

import logging
import sys

from hstl.algorithms.base import Algorithm
from hstl.results.code import Source
from hstl.text.display import listed

from .code import GATHERED_MODULE
from .definitions import Definitions, NoSource
from .imported_source import OwnFile, own_modules

log = logging.getLogger("hstl")


def kept_source(plugin: type[Algorithm], modules: dict[str, OwnFile]) -> tuple[Source, dict[str, OwnFile]]:
    """And the files that it has. `modules` are the user's own that the class may use."""
    kept = Source(f"{plugin.__module__}.{plugin.__name__}", {})
    if not modules or "." in plugin.__qualname__:  # No import would find the class.
        kept, used = _gathered(plugin)
        # What is gathered from a file is read from it as it is now.
        modules = used | {name: file._replace(is_lost=True) for name, file in modules.items() if file.is_edited}
    return _with_files(kept, modules), modules


def warn_of_edits(plugin: type, modules: dict[str, OwnFile]) -> None:
    if edited := [str(file.path) for file in modules.values() if file.is_edited]:
        log.warning(
            "%s runs the code that is in memory, which is not what %s holds now. To run the file, reload it "
            "and the modules that import from it, and take the class anew.",
            plugin.__name__,
            listed(edited),
        )


def _with_files(source: Source, modules: dict[str, OwnFile]) -> Source:
    """Under the paths by which they import as they did."""
    if lost := [file.path.name for file in modules.values() if file.is_lost]:
        return Source("", {}, lack=f"their code in memory was not that of {listed(lost)}, so it was not stored")
    files = {
        name.replace(".", "/") + ("/__init__.py" if file.path.name == "__init__.py" else ".py"): file.text
        for name, file in modules.items()
    }
    return source if source.lack else source._replace(files=source.files | files)


def _gathered(plugin: type[Algorithm]) -> tuple[Source, dict[str, OwnFile]]:
    """One file with the class, and the user's modules that it imports."""
    try:
        definitions = Definitions(plugin)
    except (NoSource, SyntaxError, ValueError) as cause:
        return Source("", {}, lack=f"their source could not be stored: {cause}"), {}
    modules: dict[str, OwnFile] = {}
    for name in definitions.imported & sys.modules.keys():
        modules |= own_modules(sys.modules[name])
    text = definitions.text.encode(errors="replace")
    return Source(f"{GATHERED_MODULE}.{plugin.__name__}", {f"{GATHERED_MODULE}.py": text}), modules
