"""Compiles a plug-in of any sort into an entry point: an algorithm, a kind or a repair."""

import hashlib
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import registry, types
from numba.core.typing import templates

from hstl.algorithms.fingerprint import Fingerprint
from hstl.compiler.cache import EntryPoint, Source, address_of_entry_point, entry_point
from hstl.compiler.type_keys import contents_of_type
from hstl.engines.compiled.plugins import drawing, everyday, sampling, vectors  # noqa: F401 (for Numba)
from hstl.engines.compiled.plugins.handles import Handle, store_at
from hstl.engines.compiled.plugins.lowering import compile_along
from hstl.engines.compiled.plugins.parameters import attribute_types
from hstl.engines.compiled.plugins.translation import Translation, is_library

_attempts = itertools.count()  # A class that failed to compile may be tried again, with other functions.
_kept_alive: dict[int, object] = {}


class Unit(NamedTuple):
    call: EntryPoint
    address: int


def compile_unit(
    sort: str,
    plugin: object,
    fields: dict[str, Any],
    source: Callable[[Handle, Sequence[Any]], Source],
    *,
    roots: Sequence[str] = (),
    functions: Sequence[Callable[..., Any]] = (),
    other_fields: dict[str, Any] | None = None,
) -> Unit:
    """`source` gets the type of `self`, with its `fields` and all that `roots` reach, and the compiled `functions`.

    `other_fields` are those of any other object that the code reads.
    """
    layout = fields | {f"other {name}": numba_type for name, numba_type in (other_fields or {}).items()}
    name, is_lasting = unit_name(sort, plugin, layout, roots, functions)

    def named(function: Any) -> Any:  # Numba tells functions' constants apart by these names.
        function.__qualname__ = f"{name}.{function.__name__}"
        return compile_along(function)

    def translated() -> Source:
        everyday.add_scipy()
        translation = Translation(plugin, roots, named)
        copies = list(map(translation.copy_of, functions))
        places = {field: place for place, field in enumerate(fields)}
        contents = types.Tuple(list(fields.values()))
        return source(Handle(f"self_{name}_{next(_attempts)}", contents, places, translation.members), copies)

    return Unit(entry_point(name, translated, on_disk=is_lasting, keeps_parts=True), address_of_entry_point(name))


def unit_name(
    sort: str, plugin: object, fields: dict[str, Any], roots: Sequence[str], functions: Sequence[Any] = ()
) -> tuple[str, bool]:
    """And whether it holds beyond this process."""
    plain = Translation(plugin, roots, lambda function: function)
    unknown_types: list[object] = []
    layout = {name: contents_of_type(numba_type, unknown_types) for name, numba_type in fields.items()}
    code = Fingerprint([*map(plain.copy_of, functions), plain.members, layout], lambda module: not is_library(module))
    # What cannot be described is known by its identity.
    opaque = {id(each): each for each in (*code.opaque, *unknown_types, *_users_overloads())}
    _kept_alive.update(opaque)
    return f"{sort}_" + hashlib.sha256(f"{code.digest} {list(opaque)}".encode()).hexdigest()[:20], not opaque


def _users_overloads() -> list[Any]:
    """With Numba's `overload`, a user can change what any call compiles to."""
    registered = (*templates.builtin_registry.functions, *templates.builtin_registry.attributes)
    overloads = [template._overload_func for template in registered if hasattr(template, "_overload_func")]
    homes = ((each, each.__module__ or "numba") for each in overloads)  # Those that Numba generates have none.
    return [each for each, home in homes if not is_library(home) and not home.startswith("hstl.")]


def numeric_attributes(plugin: object) -> dict[str, Any]:
    """With Numba's type for each."""
    found = attribute_types(plugin, vars(plugin).keys() - {"name", "optimum", "given"})
    return {name: numba_type for name, numba_type in found.items() if "unicode" not in str(numba_type)}


class Pinned:
    """A tuple at a fixed address, as compiled code lays it out. It holds as long as this object lives."""

    def __init__(self, values: tuple[Any, ...], numba_type: Any) -> None:
        pin, size = pinner(numba_type)
        self._values, self._memory = values, np.zeros(size // 8 + 1, np.int64)
        self.address: int = self._memory.ctypes.data
        pin(self.address, values)

    @classmethod
    def attributes(cls, plugin: object, fields: dict[str, Any]) -> "Pinned":
        return cls(tuple(getattr(plugin, name) for name in fields), types.Tuple(list(fields.values())))

    @classmethod
    def of(cls, values: tuple[Any, ...]) -> "Pinned":
        return cls(values, numba.typeof(values))


_pinners: dict[int, tuple[EntryPoint, int, Any]] = {}  # By the type's id: Numba is slow to hash a large one.


def pinner(numba_type: Any) -> tuple[EntryPoint, int]:
    """What lays out a tuple of this type, and the bytes that it needs. The first call loads or compiles it.

    It copies by position, so the type's printed name says enough.
    """
    if id(numba_type) not in _pinners:
        context, name = registry.cpu_target.target_context, hashlib.sha256(str(numba_type).encode()).hexdigest()[:20]
        pin = entry_point(f"pin_{name}", lambda: (_pin, (types.int64, numba_type)))
        _pinners[id(numba_type)] = (
            pin,
            context.get_abi_sizeof(context.get_value_type(numba_type)),
            numba_type,
        )  # Which keeps its id.
    return _pinners[id(numba_type)][:2]


def _pin(address: int, values: Any) -> None:
    store_at(address, values)
