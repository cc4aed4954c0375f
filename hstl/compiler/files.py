"""Files of compiled code. A damaged one costs a compilation, not the run."""

import contextlib
import hashlib
from pathlib import Path

from hstl.files import replace_file

_DIGEST_BYTES = hashlib.sha256().digest_size


def read_checked(file: Path) -> bytes | None:
    try:
        data = file.read_bytes()
    except OSError:
        return None
    return data[_DIGEST_BYTES:] if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES] else None


def write_checked(file: Path, data: bytes) -> None:
    with contextlib.suppress(OSError):
        replace_file(file, hashlib.sha256(data).digest() + data)
