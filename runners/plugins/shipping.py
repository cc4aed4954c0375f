"""Packing a plug-in for a sweep: its version, its pickle and its source."""

import logging
import pickle
import sys
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from hstl.algorithms.base import Algorithm, is_built_in
from hstl.algorithms.program import Program
from hstl.process.own_modules import own_file
from hstl.results.code import StoredSource
from hstl.results.folder import Folder
from hstl.results.same_code import equal_version_in

from .code import Code, note_as_loaded
from .imported_source import OwnFile, own_modules, with_stale_marked
from .kept_source import kept_source, warn_of_edits
from .pickling import carried_modules, pickle_by_value
from .programs import located
from .user_files import as_imported, imported_with
from .versions import built_in_version, users_version

log = logging.getLogger("hstl")

_kept_versions: dict[Any, str] = {}


def keep_version(plugin: Any, version: str) -> None:
    """For what was loaded from a folder's sources. A notebook's class has become a file there."""
    _kept_versions[plugin] = version


def package(plugin: Any, folder: Folder | None = None, planned: Collection[str] = ()) -> Code:
    """`planned` are the versions of the folder's algorithms. Code that the folder has keeps its version."""
    if is_built_in(plugin):
        return Code(built_in_version(plugin), pickle.dumps(plugin), {})
    if isinstance(plugin, type) and issubclass(plugin, Program):
        return _package_program(plugin)
    stored = folder.sources() if folder else {}
    with as_imported(plugin):
        code = _package(plugin, stored)
        if plugin in _kept_versions:
            return replace(code, version=_kept_versions[plugin])
        if (
            folder
            and code.kept
            and code.version not in {*stored, *planned}
            and (equal := equal_version_in(folder, code.kept))
        ):
            return replace(code, version=equal)
        if planned and code.version not in planned:
            as_released = _package(plugin, stored, stated_only=True)
            if as_released.version in planned:
                log.warning(
                    "An earlier release began the runs of %s here, and did not see all of its files. In this folder, "
                    "edits to those go unnoticed; use another `out` after one.",
                    plugin.__name__,
                )
                return replace(code, version=as_released.version, kept=as_released.kept)
    if planned and code.version not in planned and plugin.__module__ not in sys.modules and code.kept:
        # Releases up to 1.1 versioned all but a sweep's last plug-in like classes without a file.
        earlier = _package(plugin, {}).version
        files = code.kept.to_record(earlier)["files"]
        if earlier in planned and (not stored or earlier not in stored or stored[earlier].files == files):
            return replace(code, version=earlier)
    return code


def _package_program(plugin: type[Program]) -> Code:
    home = own_file(sys.modules.get(plugin.__module__))
    if home and not plugin.folders:
        plugin = type(plugin.__name__, (plugin,), {"folders": [home.parent], "__module__": plugin.__module__})
    with_files, version, kept = located(plugin)
    pickled, _ = pickle_by_value(
        with_files, [sys.modules[plugin.__module__]] if home and plugin.__module__ != "__main__" else []
    )
    assert with_files.found is not None
    return Code(version, pickled, {}, kept, needs=with_files.found.digests)


def _package(plugin: type[Algorithm], stored: Mapping[str, StoredSource], *, stated_only: bool = False) -> Code:
    modules: dict[str, OwnFile] = {}
    if (home := sys.modules.get(plugin.__module__)) and plugin.__module__ != "__main__":
        modules = own_modules(home, () if stated_only else imported_with(plugin), stated_only=stated_only)
        modules = with_stale_marked(modules, plugin)
    version, carried = users_version(plugin, modules, stored), carried_modules(plugin, modules)
    pickled, sources = pickle_by_value(plugin, carried)
    note_as_loaded(pickled, plugin, carried)
    kept, files = kept_source(plugin, modules)
    if not stated_only:
        warn_of_edits(plugin, files)
    sources |= {str(file.path): file.text.decode(errors="replace") for file in files.values() if file.is_edited}
    return Code(version.name, pickled, sources, kept._replace(fingerprint=version.fingerprint, essence=version.essence))
