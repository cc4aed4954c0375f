"""Bytes to text, as people's programs save it."""

import codecs
import logging
import re

from hstl.problems.formats.options import FileFault

log = logging.getLogger("hstl")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, encoding: str | None, file: str) -> str:
    """The text, with every kind of line end as a newline."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if declared is None and head.count(0) > len(head) // 4:
        declared = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise FileFault(f"unknown encoding {declared!r}; try one such as cp1252 or shift_jis.") from None
    except UnicodeError as error:
        if declared:
            raise FileFault(f"not valid {declared} text: {error}") from None
        # Digits are the same in every code page, so a wrong guess can spoil only names.
        text = data.decode(errors="replace")
        mostly_utf8 = 3 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore"))
        text = text if mostly_utf8 else data.decode("cp1252", errors="replace")
        guess = "UTF-8 with some damaged letters" if mostly_utf8 else "Windows-1252"
        log.warning("%s is not valid UTF-8; reading it as %s. If names look wrong, set encoding.", file, guess)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise FileFault("this is a binary file, not text, xlsx or Parquet.")
    return re.sub(r"\r\r?\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
