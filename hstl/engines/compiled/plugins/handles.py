"""Objects inside compiled code: `self`, `evaluate` and `memory`.

A handle is a pointer to a tuple on the entry point's stack. It costs nothing to pass around, and has the tuple's
entries as attributes, beside properties and methods that are compiled functions.
"""

from collections.abc import Mapping
from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model

from hstl.compiler.jit import allocating


class _Callable(types.Callable):  # type: ignore[misc]
    """The part of Numba's interface that has no use here."""

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True


class Handle(_Callable):
    """`members` are compiled functions, or properties of them. The name must be this handle's alone."""

    is_lasting = False  # Whether the name means the same in every process.

    def __init__(self, name: str, contents: Any, fields: Mapping[str, int], members: Mapping[str, Any]) -> None:
        super().__init__(name)
        self.contents, self.fields, self.members = contents, fields, members

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return None  # Numba has already tried `__call__`.

    def get_impl_key(self, signature: Any) -> Any:
        return _Method(self, "__call__")


class _Method(_Callable):
    def __init__(self, handle: Handle, member: str) -> None:
        super().__init__(f"{handle.name}.{member}")
        self.handle, self.function = handle, types.Dispatcher(handle.members[member])
        if self not in _lowered:
            _lowered.add(self)
            lower_builtin(self, types.VarArg(types.Any))(self._lower)

    def _lower(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_function(self.function, signature)(builder, values)

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return self.function.get_call_type(context, (self.handle, *args), kws).as_method()

    def get_impl_key(self, signature: Any) -> Any:
        return self


_lowered: set[_Method] = set()


def handle_behind(numba_type: Any) -> Handle | None:
    """The handle that a value of this type is, or is a method of."""
    return (
        numba_type.handle if isinstance(numba_type, _Method) else numba_type if isinstance(numba_type, Handle) else None
    )


@register_model(Handle)
@register_model(_Method)
class Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, cgutils.voidptr_t)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = Handle

    def generic_resolve(self, handle: Handle, name: str) -> Any:
        if name in handle.fields:
            return handle.contents[handle.fields[name]]
        member = handle.members.get(name)
        if isinstance(member, property):
            return types.Dispatcher(member.fget).get_call_type(self.context, (handle,), {}).return_type
        return member and _Method(handle, name)


@lower_getattr_generic(Handle)  # type: ignore[untyped-decorator]
def _attribute(context: Any, builder: Any, handle: Handle, pointer: Any, name: str) -> Any:
    if name in handle.fields:
        index = handle.fields[name]
        entry = builder.load(cgutils.gep_inbounds(builder, _typed(context, builder, handle, pointer), 0, index))
        return _borrow(context, builder, handle.contents[index], entry)
    member = handle.members[name]
    if not isinstance(member, property):
        return pointer
    getter = types.Dispatcher(member.fget)
    return context.get_function(getter, getter.get_call_type(context.typing_context, (handle,), {}))(builder, [pointer])


def maker(handle: Handle) -> Any:
    """A compiled function from a tuple to a handle, which holds until its caller returns. It keeps nothing alive."""

    def make(typing_context: Any, contents: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            contents = _uncounted(context, builder, handle.contents, values[0])
            return builder.bitcast(cgutils.alloca_once_value(builder, contents), cgutils.voidptr_t)

        return handle(handle.contents), emit

    return intrinsic(make)


def viewer(handle: Handle) -> Any:
    """A compiled function from the address of a tuple to a handle."""

    def view(typing_context: Any, address: Any) -> Any:
        return handle(types.int64), lambda _, builder, signature, values: builder.inttoptr(values[0], cgutils.voidptr_t)

    return intrinsic(view)


def _store_at(typing_context: Any, address: Any, contents: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = _uncounted(context, builder, contents, values[1])
        builder.store(value, builder.inttoptr(values[0], value.type.as_pointer()))

    return types.void(types.int64, contents), emit


store_at = intrinsic(_store_at)


def _contents_of(typing_context: Any, handle: Handle) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _borrow(context, builder, handle.contents, builder.load(_typed(context, builder, handle, values[0])))

    return handle.contents(handle), emit


contents_of = intrinsic(_contents_of)


def _borrowed(typing_context: Any, value: Any) -> Any:
    return value(value), lambda context, builder, signature, values: _uncounted(context, builder, value, values[0])


# The same arrays, but they keep nothing alive, and cost nothing to pass around. Their owner must outlive them.
borrowed = intrinsic(_borrowed)


def _release(typing_context: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        context.nrt.decref(builder, values, arguments[0])

    return types.void(values), emit


_drop_reference = intrinsic(_release)


@allocating
def release(values: Any) -> None:
    """Numba takes a reference to each string argument, which an entry point never gives back. Handles need none."""
    _drop_reference(values)


def _typed(context: Any, builder: Any, handle: Handle, pointer: Any) -> Any:
    return builder.bitcast(pointer, context.get_value_type(handle.contents).as_pointer())


def _borrow(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if not context.enable_nrt:  # A kernel counts no references anyway.
        return value
    # Said again here, where LLVM can see it and drop the counting.
    return imputils.impl_ret_borrowed(context, builder, numba_type, _uncounted(context, builder, numba_type, value))


def _uncounted(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    """Python owns these arrays and strings for the whole run, so counting references to them is wasted time."""
    if isinstance(numba_type, types.BaseTuple):
        for index, entry in enumerate(numba_type):
            value = builder.insert_value(
                value, _uncounted(context, builder, entry, builder.extract_value(value, index)), index
            )
    elif isinstance(numba_type, types.Optional):
        value = builder.insert_value(
            value, _uncounted(context, builder, numba_type.type, builder.extract_value(value, 0)), 0
        )
    elif isinstance(numba_type, types.Array | types.UnicodeType):
        index = context.data_model_manager[numba_type].get_field_position("meminfo")
        value = builder.insert_value(value, value.type.elements[index](None), index)
    return value
