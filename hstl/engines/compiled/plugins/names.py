"""Finding a name in a table. Numba compares strings slowly, so compiled code compares short digests of them."""

import ctypes
from collections.abc import Iterable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from hstl.arrays import Words
from hstl.compiler.jit import kernel

_MULTIPLIER = 0x100000001B3  # Fowler, Noll and Vo's.
_ENCODINGS = {1: "latin-1", 2: "utf-16-le", 4: "utf-32-le"}


def _letters_of(typing_context: Any, text: Any) -> Any:
    """The address of its letters, their number, and the bytes of each."""
    result = types.Tuple([types.CPointer(types.uint8), types.int64, types.int32])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = cgutils.create_struct_proxy(types.unicode_type)(context, builder, value=values[0])
        return context.make_tuple(builder, result, [parts.data, parts.length, parts.kind])

    return result(types.unicode_type), emit


def _address_of(typing_context: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda context, builder, signature, values: builder.ptrtoint(values[0], cgutils.intp_t)


letters_of, address_of = intrinsic(_letters_of), intrinsic(_address_of)


def text_at(address: int, length: int, width: int) -> str:
    return ctypes.string_at(address, length * width).decode(_ENCODINGS[width], "replace")


def digests_of(names: Iterable[str]) -> Words:
    digests = []
    for name in names:
        digest = 1
        width = next(width for width in _ENCODINGS if max(map(ord, name), default=0) < 256**width)
        for letter in name.encode(_ENCODINGS[width]):
            digest = (digest ^ letter) * _MULTIPLIER % 2**64
        digests.append(digest)
    return np.array(digests, np.uint64)


@kernel
def digest_of(name: str) -> Any:
    letters, length, width = letters_of(name)
    digest = np.uint64(1)
    for place in range(length * width):
        digest = (digest ^ np.uint64(letters[place])) * np.uint64(_MULTIPLIER)
    return digest


@kernel
def place_in(digests: Words, name: str) -> int:
    """Or -1."""
    digest = digest_of(name)
    for place in range(len(digests)):
        if digests[place] == digest:
            return place
    return -1
