"""The version of an algorithm, a kind or a repair. A user's changes with its code."""

import hashlib
import sys
from collections.abc import Mapping
from typing import NamedTuple

from hstl.algorithms.base import Algorithm, version_of
from hstl.algorithms.fingerprint import Essence, Fingerprint
from hstl.process.own_modules import own_file
from hstl.results.code import StoredSource

from .imported_source import OwnFile
from .user_files import is_fresh


class Version(NamedTuple):
    """The last two are digests of the code in memory, for a class that was not read from its files just now."""

    name: str
    fingerprint: str
    essence: str


def built_in_version(plugin: type[Algorithm]) -> str:
    return f"{plugin.__name__}/{version_of(plugin)}"


def users_version(plugin: type[Algorithm], modules: dict[str, OwnFile], stored: Mapping[str, StoredSource]) -> Version:
    """`modules` are the user's own that it may use, and `stored` has the folder's versions."""
    digest = hashlib.sha256(repr((plugin.__qualname__, version_of(plugin))).encode())
    fingerprint = essence = ""

    def is_own(name: str) -> bool:
        return name in ("__main__", plugin.__module__) or own_file(sys.modules.get(name)) is not None

    for text in sorted(file.text.replace(b"\r\n", b"\n") for file in modules.values()):
        digest.update(text)
    if not modules or "<locals>" in plugin.__qualname__ or not is_fresh(modules):
        in_memory = Fingerprint(plugin, is_own)
        digest.update(in_memory.outline)
        fingerprint, essence = in_memory.digest, Essence(plugin, is_own).digest
    namesake = stored.get(f"{plugin.__name__}/{digest.hexdigest()[:10]}")
    if namesake and namesake.fingerprint != fingerprint:  # An edit that the outline does not show.
        digest.update(fingerprint.encode())
        namesake = stored.get(f"{plugin.__name__}/{digest.hexdigest()[:10]}")
    if namesake and namesake.essence not in ("", essence):  # Or one that only the essence shows.
        digest.update(essence.encode())
    return Version(f"{plugin.__name__}/{digest.hexdigest()[:10]}", fingerprint, essence)
