"""How kernels are compiled. Numba's private parts are used only in this package and in `plugins`."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import compiler, compiler_machinery, typed_passes, types
from numba.extending import overload, overload_method, register_jitable

from hstl.compiler import linking, parts, shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class PartLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "hstl_part_lowering"

    def run_pass(self, state: Any) -> bool:
        state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True  # Only compiled code calls it.
        if not shortcuts.are_on():
            return bool(super().run_pass(state))
        is_separate = linking.is_separate(state.func_id.func)
        library = linking.MachineCodeLibrary if is_separate else parts.BitcodeLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        if is_separate:
            linking.add(state.cr.fndesc.llvm_func_name, state.library)
            state.library = parts.declaring(state.cr.fndesc, state.targetctx)

        state.cr = state.cr._replace(cfunc=parts.stand_in())
        state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [state.library])
        return True


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """Numba's own passes, with another last step."""

    lowering: type = PartLowering

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [
            (self.lowering if step is typed_passes.NativeLowering else step, title) for step, title in passes.passes
        ]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        if issubclass(self.lowering, PartLowering):
            return parts.kept_or_compiled(self, function)
        return super().compile_extra(function)


# Python allocates every array, so kernels can drop reference counting, which would dominate small problems.
KERNEL_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True, "pipeline_class": Pipeline}
ALLOCATING_OPTIONS = {"_nrt": True, "error_model": "numpy", "pipeline_class": Pipeline}
_method_names: set[str] = set()


def kernel(function: Function) -> Function:
    """Let compiled code call this function, inlined."""
    register_jitable(**KERNEL_OPTIONS)(function)
    return function


def allocating(function: Function) -> Function:
    """Let compiled code call this function, which makes arrays of its own."""
    register_jitable(**ALLOCATING_OPTIONS)(function)
    return function


def by_type(choose: Callable[..., Any], options: dict[str, Any] = KERNEL_OPTIONS) -> Any:
    """A compiled function whose code depends on its arguments' types: `choose` takes those, and returns the code."""
    overload(choose, jit_options=options, strict=False)(choose)
    return choose


def twin_of(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let compiled code call the decorated function wherever it names this one."""

    def register(code: Function) -> Function:
        overload(function, jit_options=ALLOCATING_OPTIONS, strict=False)(lambda *a, **k: code)
        return code

    return register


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
    overload_method(types.BaseNamedTuple, name, jit_options=KERNEL_OPTIONS, strict=False)(implementation)
