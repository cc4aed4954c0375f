"""Files of compiled code. A damaged one costs a compilation, not the run."""

import contextlib
import hashlib
import os
from pathlib import Path

from hstl.system.files import replace_file

_DIGEST_BYTES = hashlib.sha256().digest_size


def read_checked(file: Path) -> bytes | None:
    try:
        data = file.read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(file)  # So that tidying keeps it.
    return data[_DIGEST_BYTES:] if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES] else None


def write_checked(file: Path, data: bytes) -> None:
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)  # Another process may have tidied it away.
        replace_file(file, hashlib.sha256(data).digest() + data)
