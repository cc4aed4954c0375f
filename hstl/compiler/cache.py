"""Entry points, the compiled functions that Python calls, and their machine code on disk."""

import contextlib
import functools
import hashlib
import os
import pickle
import socket
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import compiler, compiler_lock, compiler_machinery, registry, serialize, typed_passes

from hstl.compiler import linking, our_sources, parts, shortcuts
from hstl.compiler.files import read_checked, write_checked
from hstl.compiler.jit import Pipeline
from hstl.compiler.locks import compiling_alone
from hstl.compiler.tidying import tidy
from hstl.process.garbage import garbage_collector_paused
from hstl.system.files import cache_folder

EntryPoint = Callable[..., Any]
Source = tuple[Any, tuple[Any, ...]]  # A Python function, and Numba's types for its arguments.

_loaded: dict[str, Any] = {}


def entry_point(
    name: str, source: Callable[[], Source], *, on_disk: bool = True, keeps_parts: bool = False
) -> EntryPoint:
    """The function from `source` as machine code, which does not check its arguments' types.

    `name` must change whenever anything outside this package changes what is compiled.
    """
    if name not in _loaded:
        with contextlib.ExitStack() as stack:
            file = _file(name) if on_disk else None
            if file:
                stack.enter_context(compiling_alone(file))
            stack.enter_context(compiler_lock.global_compiler_lock)
            compiled = _read(file) if file else None
            if compiled is None:
                stack.enter_context(garbage_collector_paused())
                compiled = _compile_either_way(name, source, file.parent if file and keeps_parts else None)
                if file and our_sources.is_unchanged():  # Compiling may have imported more.
                    _write(file, compiled)
                    tidy(file.parent.parent)
        _loaded[name] = compiled
    call: EntryPoint = _loaded[name].entry_point
    return call


def for_arguments(name: str, function: Callable[..., Any], arguments: tuple[Any, ...]) -> EntryPoint:
    """For arguments of the same types as these."""
    return entry_point(name, lambda: (function, tuple(map(numba.typeof, arguments))))


def address_of_entry_point(name: str) -> int:
    """For other compiled code to call, once it is loaded."""
    return int(_loaded[name].library.get_pointer_to_function(_loaded[name].fndesc.llvm_func_name))


def is_compiled(name: str) -> bool:
    return name in _loaded or ((file := _file(name)) is not None and file.exists())


def _file(name: str) -> Path | None:
    """The folder is named after the files on disk, so they must be those that were imported."""
    folder = _folder()
    return folder / name if folder and our_sources.is_unchanged() else None


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _EntryPointLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "hstl_whole_lowering"

    def run_pass(self, state: Any) -> bool:
        if shortcuts.are_on():
            state.library = linking.MachineCodeLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return bool(super().run_pass(state))


class _EntryPointPipeline(Pipeline):
    lowering = _EntryPointLowering


def _compile_either_way(name: str, source: Callable[[], Source], folder_of_parts: Path | None) -> Any:
    if shortcuts.are_on():
        try:
            with parts.kept_in(folder_of_parts):
                return _compile(name, *source())
        except Exception:
            if shortcuts.are_on():  # The fault was not theirs.
                raise
    return _compile(name, *source())


def _compile(name: str, function: FunctionType, signature: tuple[Any, ...]) -> Any:
    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    named.__qualname__ = name
    # It only borrows its arguments. Its parts may count references to arrays of their own.
    options = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    [compiled] = numba.njit([signature], pipeline_class=_EntryPointPipeline, **options)(named).overloads.values()
    for environment in compiled._find_referenced_environments():  # Its parts' constants, which `print` needs.
        compiled.library.codegen.set_env(environment.env_name, environment)
    return compiled


def _read(file: Path) -> Any:
    if (data := read_checked(file)) is None:
        return None
    try:
        context = registry.cpu_target.target_context
        context.refresh()
        helpers, reduced = pickle.loads(data)
        linking.load(helpers)
        return compiler.CompileResult._rebuild(context, *reduced)
    except Exception:
        return None


def _write(file: Path, compiled: Any) -> None:
    if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
        return
    with contextlib.suppress(pickle.PicklingError):
        write_checked(file, serialize.dumps((linking.needed_by(compiled.library), compiled._reduce())))


@functools.cache
def _folder() -> Path | None:
    """A folder for this exact source, compiler and processor."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    versions = (numba.__version__, sys.modules["numpy"].__version__, sys.version)
    digest = hashlib.sha256(repr((*versions, processor, numba.config.BOUNDSCHECK, shortcuts.are_on())).encode())
    # Nodes of a cluster share a home folder, but locks on network file systems cannot be relied on.
    host = f"-{socket.gethostname()}" if "SLURM_JOB_ID" in os.environ else ""
    try:
        for source in our_sources.source_files():
            digest.update(Path(source).read_bytes())
        folder = cache_folder() / f"kernels-{digest.hexdigest()[:12]}{host}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
