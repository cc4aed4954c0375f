"""Our compiled helpers, and Numba's, on disk, so that an edit to a plug-in does not compile them again.

They are kept as the bitcode that is linked into an entry point, which therefore comes out the same.
"""

import contextlib
import copy
import hashlib
import itertools
import pickle
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import binding
from numba.core import bytecode, codegen, compiler, environment, serialize, types, typing

from hstl.compiler import linking, our_sources, shortcuts
from hstl.compiler.files import read_checked, write_checked

# A symbol's name has its function's number, and parts from several processes meet in one entry point.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))

_NAMED_IN_FULL = (
    types.Number,
    types.Boolean,
    types.NoneType,
    types.UnicodeType,
    types.RawPointer,
    types.SliceType,
    types.NumPyRandomBitGeneratorType,
    types.IntegerLiteral,
    types.StringLiteral,
    types.BooleanLiteral,
    types.NumberClass,
    types.DType,
)
_folder: list[Path] = []
_environments: list[Any] = []  # Numba holds them only weakly.


class BitcodeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into an entry point. Numba would optimise and emit it again at every level."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def hold(self, module: binding.ModuleRef) -> None:
        self._final_module, self._finalized = module, True


@shortcuts.given_up_on_a_fault()
def declaring(description: Any, context: Any) -> BitcodeLibrary:
    """What a caller links in for a helper that is compiled separately: only its name."""
    part = BitcodeLibrary(context.codegen(), description.qualname)
    context.declare_function(module := part.create_ir_module(description.qualname), description)
    part.hold(binding.parse_assembly(str(module)))
    return part


class _Fleeting(Exception):
    """In another process, the same words could mean something else."""


def stand_in() -> Any:
    """Numba finds compiled code by the built-in function that would call it. Any will do that is ours alone."""
    return object().__sizeof__


@contextlib.contextmanager
def kept_in(folder: Path | None) -> Iterator[None]:
    """Hold Numba's lock, since its own compiler is changed meanwhile."""
    earlier = list(_folder), compiler.Compiler.compile_extra
    _folder[:], compiler.Compiler.compile_extra = [folder] if folder else [], _numbas_own
    try:
        yield
    finally:
        _folder[:], compiler.Compiler.compile_extra = earlier


def _numbas_own(pipeline: Any, function: FunctionType) -> Any:
    state = pipeline.state
    is_only_linked = state.flags.no_cpython_wrapper and (state.library is None or state.flags.no_compile)
    return (kept_or_compiled if is_only_linked else compiler.CompilerBase.compile_extra)(pipeline, function)


def kept_or_compiled(pipeline: Any, function: FunctionType) -> Any:
    file = _file_for(function, pipeline.state)
    if file and (kept := _load(file, pipeline.state)):
        return kept
    compiled = compiler.CompilerBase.compile_extra(pipeline, function)
    if file and our_sources.is_unchanged():
        _save(file, compiled)
    return compiled


def _described(value: Any) -> Any:
    """All that decides what it compiles to, given our source and Numba's."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, type) and value in (bool, int, float):
        return repr(value)
    if value is types.Array or (
        isinstance(value, type) and issubclass(value, np.generic) and value.__module__ == "numpy"
    ):
        return repr(value)
    if isinstance(value, np.dtype) and value.kind in "biuf":
        return repr(value)
    if isinstance(value, FunctionType):
        module, code = sys.modules.get(value.__module__), value.__code__
        is_as_written = module and value.__globals__ is vars(module) and code.co_filename == module.__file__
        if not is_as_written or not value.__module__.startswith(("hstl.", "numba.")):
            raise _Fleeting
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        return value.__module__, code.co_qualname, list(code.co_positions()), _described((cells, value.__defaults__))
    if isinstance(value, types.BaseNamedTuple) and value.instance_class.__module__.startswith("hstl."):
        return value.instance_class.__module__, str(value), _described(tuple(value))
    if type(value) in (tuple, types.Tuple, types.UniTuple):
        return [*map(_described, value)]
    if isinstance(value, _NAMED_IN_FULL) or getattr(value, "is_lasting", None) is True:
        return type(value).__name__, str(value)
    for type_class, inner in (
        (types.Array, "dtype"),
        (types.List, "dtype"),
        (types.CPointer, "dtype"),
        (types.MemInfoPointer, "dtype"),
        (types.Optional, "type"),
        (types.Omitted, "value"),
        (types.TypeRef, "instance_type"),
    ):
        if type(value) is type_class:
            return str(value), _described(getattr(value, inner))
    raise _Fleeting


@shortcuts.given_up_on_a_fault()
def _file_for(function: FunctionType, state: Any) -> Path | None:
    if not _folder or state.locals or not shortcuts.are_on():
        return None
    context = state.targetctx  # Numba's subroutines take these three from their caller.
    options = state.flags.summary(), context.enable_nrt, context.enable_boundscheck, bool(context.fastmath)
    try:
        key = _described((function, tuple(state.args), state.return_type)), type(state.pipeline).__name__, options
    except (_Fleeting, ValueError, RecursionError):
        return None
    return _folder[0] / f"part_{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"


@shortcuts.given_up_on_a_fault()
def _load(file: Path, state: Any) -> Any:
    if (data := read_checked(file)) is None:
        return None
    bitcode, description, environments, helpers = pickle.loads(data)
    linking.load(helpers)
    _environments.extend(environments)
    library, call, description.argtypes = (
        BitcodeLibrary(state.targetctx.codegen(), file.name),
        stand_in(),
        tuple(state.args),
    )
    library.hold(binding.parse_bitcode(bitcode))
    state.targetctx.insert_user_function(call, description, [library])
    return compiler.compile_result(
        typing_context=state.typingctx,
        target_context=state.targetctx,
        entry_point=call,
        library=library,
        signature=typing.signature(description.restype, *state.args),
        objectmode=False,
        lifted=(),
        fndesc=description,
        environment=environment.lookup_environment(description.env_name),
        reload_init=[],
    )


@shortcuts.given_up_on_a_fault()
def _save(file: Path, compiled: Any) -> None:
    *_, bitcode = compiled.library.serialize_using_bitcode()  # This links in what it calls.
    description = copy.copy(compiled.fndesc)
    if any(each.name.startswith("numba.dynamic.globals") for each in compiled.library._final_module.global_variables):
        return  # It holds addresses of this process.
    if compiled.reload_init or getattr(compiled.library, "_reload_init", None):  # Numba 0.62 has only the first.
        return  # It is parallel, and needs threads that compiling it starts.
    description.typemap = description.calltypes = description.argtypes = None
    with contextlib.suppress(_Fleeting, pickle.PicklingError):
        _described(description.restype)
        content = bitcode, description, compiled._find_referenced_environments(), linking.needed_by(compiled.library)
        write_checked(file, serialize.dumps(content))
