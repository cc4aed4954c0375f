"""Bytes to text, as people's programs save it."""

import re

import chardet

from hstl.problems.formats.options import FileFault

_MARKED = ("utf-8-sig", "utf-16", "utf-32")  # Such a file names its own encoding.
# Digits are the same in every code page, so one stands for all. Among more, a sign such as ± is often mistaken.
_EXPECTED = (*_MARKED, "utf-8", "utf-16-le", "utf-16-be", "cp1252")


def decode(data: bytes, encoding: str | None) -> str:
    """The text, with every kind of line end as a newline."""
    found = chardet.detect(data, include_encodings=_EXPECTED, max_bytes=len(data) + 1)["encoding"] or "utf-8"
    try:
        text = data.decode(encoding) if encoding and found.lower() not in _MARKED else data.decode(found, "replace")
    except LookupError:
        raise FileFault(f"unknown encoding {encoding!r}; try one such as cp1252 or shift_jis.") from None
    except UnicodeError as error:
        raise FileFault(f"not valid {encoding} text: {error}") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise FileFault("this is a binary file, not text, xlsx or Parquet.")
    return re.sub(r"\r\r?\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
