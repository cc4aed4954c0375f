"""Algorithm classes as data: given a version, and carried to workers."""

import hashlib
import io
import linecache
import marshal
import pickle
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType

from hstl.algorithms.base import Algorithm, is_built_in, version_of
from hstl.errors import HstlError

from .fingerprint import fingerprint
from .user_files import is_fresh, own_file, own_modules

_classes: dict[bytes, type[Algorithm]] = {}


@dataclass(frozen=True)
class Code:
    """A class that a worker can load without the user's files. `sources` keep its tracebacks readable."""

    version: str
    pickled: bytes = field(repr=False)
    sources: dict[str, str] = field(repr=False)

    def load(self) -> type[Algorithm]:
        if self.pickled not in _classes:
            for file, text in self.sources.items():
                linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
            kind = pickle.loads(self.pickled)
            if is_built_in(kind) and _built_in_version(kind) != self.version:
                raise HstlError(f"this host's hstl has {_built_in_version(kind)}, but the sweep {self.version}.")
            _classes[self.pickled] = kind
        return _classes[self.pickled]


def package(kind: type[Algorithm]) -> Code:
    if is_built_in(kind):
        return Code(_built_in_version(kind), pickle.dumps(kind), {})
    home = sys.modules.get(kind.__module__)
    modules = own_modules(home) if home and kind.__module__ != "__main__" else {}
    digest = hashlib.sha256(repr((kind.__qualname__, version_of(kind))).encode())
    for text in sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in modules.values()):
        digest.update(text)
    if not modules or "<locals>" in kind.__qualname__ or not is_fresh(modules):
        digest.update(fingerprint(kind, is_own=lambda name: _is_own(name) or name == kind.__module__))

    carried = [module for module in list(sys.modules.values()) if _is_carried(module, modules, kind)]
    pickled, sources = _pickle_by_value(kind, carried)
    _classes[pickled] = kind
    return Code(f"{kind.__name__}/{digest.hexdigest()[:10]}", pickled, sources)


def _pickle_by_value(kind: type, modules: list[ModuleType]) -> tuple[bytes, dict[str, str]]:
    """The class with all that it uses from `modules`, and the text of the files that its code came from."""
    import cloudpickle

    sources: dict[str, str] = {}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> object:
            if not isinstance(value, CodeType):
                return super().reducer_override(value)
            # cloudpickle would drop the file's name, and with it the user's lines from a traceback.
            linecache.checkcache(value.co_filename)
            sources[value.co_filename] = "".join(linecache.getlines(value.co_filename))
            return marshal.loads, (marshal.dumps(value),)

    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(stream := io.BytesIO()).dump(kind)
    except Exception as error:
        raise HstlError(f"{kind.__name__} cannot be sent to workers: {error}. Create that inside its method.") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return stream.getvalue(), sources


def _built_in_version(kind: type[Algorithm]) -> str:
    return f"{kind.__name__}/{version_of(kind)}"


def _is_own(module: str) -> bool:
    return module == "__main__" or own_file(sys.modules.get(module)) is not None


def _is_carried(module: ModuleType, modules: dict[str, Path], kind: type) -> bool:
    name = getattr(module, "__dict__", {}).get("__name__")
    if sys.modules.get(str(name)) is not module or name == "__main__":
        return False
    return name in modules or (kind.__module__ == "__main__" and own_file(module) is not None)
