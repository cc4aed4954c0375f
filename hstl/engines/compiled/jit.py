"""How kernels are compiled, and where the machine code is kept."""

import contextlib
import functools
import hashlib
import inspect
import os
import socket
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock
from numba.core import types
from numba.extending import overload_method, register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Python allocates every array, so kernels can drop reference counting, which would dominate small problems.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INLINED = {**_OPTIONS, "forceinline": True}
_method_names: set[str] = set()


def kernel(function: Function) -> Function:
    """Let compiled code call this function, inlined."""
    register_jitable(**_INLINED)(function)
    return function


def with_methods(cls: type) -> Any:
    """Let compiled code call this NamedTuple's methods, so that one loop serves every rule."""
    for name, member in vars(cls).items():
        if callable(member) and not name.startswith("_") and name not in _method_names:
            _method_names.add(name)
            _dispatch_by_class(name, inspect.signature(member))
    return cls


def _dispatch_by_class(name: str, signature: inspect.Signature) -> None:
    def implementation(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)

    implementation.__signature__ = signature  # type: ignore[attr-defined]
    overload_method(types.BaseNamedTuple, name, jit_options=_INLINED, strict=False)(implementation)


class EntryPoint:
    """A function that Python calls, compiled once for each kind of rule and kept on disk."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.call = numba.njit(nogil=True, **_OPTIONS)(function)
        self._ready: set[type] = set()
        self._folder = _cache_folder()
        if self._folder:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
            try:
                self.call.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous

    def prepare(self, rule: object, *arguments: object) -> None:
        """Load or compile the code for this rule. The lock makes one worker compile while others wait."""
        if type(rule) in self._ready:
            return
        signature = tuple(numba.typeof(argument) for argument in (rule, *arguments))
        try:
            with FileLock(self._folder / "lock") if self._folder else contextlib.nullcontext():
                self.call.compile(signature)
        except Exception:
            # A damaged cache or a full disk costs a compilation, not the run.
            for index in self._folder.rglob("*.nbi") if self._folder else ():
                with contextlib.suppress(OSError):
                    index.unlink()
            self.call = numba.njit(nogil=True, **_OPTIONS)(self.call.py_func)
            self._ready.clear()
            self.call.compile(signature)
        self._ready.add(type(rule))


@functools.cache
def _cache_folder() -> Path | None:
    """A folder for this exact source. Numba would notice a change only in the entry point's own file."""
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for source in [*sorted(here.rglob("*.py")), here.parents[1] / "algorithms" / "hstl.py"]:
        digest.update(source.read_bytes())
    # Nodes of a cluster share a home folder, but locks on network file systems cannot be relied on.
    host = f"-{socket.gethostname()}" if "SLURM_JOB_ID" in os.environ else ""
    root = os.environ.get("HSTL_CACHE_DIR") or numba.config.CACHE_DIR or user_cache_path("hstl")
    folder = Path(root) / f"kernels-{digest.hexdigest()[:12]}{host}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
