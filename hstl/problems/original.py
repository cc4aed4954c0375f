"""The file that a problem came from, for a program that wants it as it was."""

import gzip
from pathlib import Path
from typing import NamedTuple, Self


class Original(NamedTuple):
    path: Path
    size: int
    changed: int

    @classmethod
    def of(cls, path: Path) -> Self:
        facts = path.stat()
        return cls(path.absolute(), facts.st_size, int(facts.st_mtime))

    @property
    def name(self) -> str:
        return self.path.name.removesuffix(".gz")

    def read(self) -> bytes:
        if self != Original.of(self.path):
            raise OSError(f"{self.path} has changed since the sweep read it")
        data = self.path.read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
