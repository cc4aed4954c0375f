"""What a program prints: its packings, which are scored here, and its other lines."""

import re
from collections import deque
from decimal import Decimal

import numpy as np

from hstl.algorithms.program import Program
from hstl.arrays import Bits
from hstl.evaluation.scorers import Scorer

MOST_LOGGED_BYTES = 4000
_SEPARATORS = bytes.maketrans(b",;[]()", b"      ")
_NUMBER = re.compile(rb"[-+]?\d{1,25}(\.\d{0,25})?([eE][-+]?\d{1,2})?")
_POINT_ZERO = re.compile(rb"\.0*(?:[eE]\+00)?(?!\S)")
_POSITIONS = re.compile(rb"[\d\s]*")


class Reader:
    """`improvements` has the profit, the violation and the CPU time of each better result."""

    def __init__(self, program: Program, scorer: Scorer, enough: int | None = None) -> None:
        self._enough, self.has_enough = enough, False
        self._scorer, self._problem, self._output = scorer, scorer.problem, program.output
        self._pattern = re.compile(program.pattern.encode()) if program.pattern else None
        self.items = scorer.problem.items
        self.solution: Bits | None = None
        self.improvements: list[tuple[int, int, float]] = []
        self.results = self.other_lines = self.other_bytes = 0
        self.log = b""
        self._profits: list[tuple[Decimal, float]] = []  # Lines that hold one number.
        # The last lines of one word each, which may be one packing, written downwards.
        self._column, self._column_seconds, self._has_rows = deque[bytes](maxlen=self.items), 0.0, False

    @property
    def has_result(self) -> bool:
        return bool(self.improvements) or self._has_only_profits

    @property
    def _has_only_profits(self) -> bool:
        """Unasked, lone numbers count only if it prints nothing else. They could be anything."""
        is_asked = self._output == "profit"
        return bool(self._profits) and (is_asked or (not self.results and len(self._profits) == self.other_lines))

    def take(self, line: bytes, seconds: float) -> None:
        if self.has_enough:  # The run ended there.
            return
        text: bytes | None = line
        if self._pattern:
            found = self._pattern.search(line)
            text = found[min(1, self._pattern.groups)] if found else None
        values = (text or b"").translate(_SEPARATORS)
        if is_lone := len(values.split(None, 1)) == 1 and len(values) < 30:
            self._column.append(values)
            self._column_seconds = seconds
        if text is not None and (packing := self._packing_in(values)) is not None:
            self._has_rows |= not is_lone
            self._score(packing, seconds)
            return
        if text is not None and _NUMBER.fullmatch(text.strip()):
            self._profits.append((Decimal(text.strip().decode()), seconds))
            if self._output == "profit":
                self._note_profit(self._profits[-1][0].scaleb(self._problem.places[0]))
        self.note(line)

    def note(self, line: bytes) -> None:
        self.other_bytes += len(line) + 1
        if line.strip():
            self.other_lines += 1
        if len(self.log) < MOST_LOGGED_BYTES and line.strip():
            self.log += line[: MOST_LOGGED_BYTES // 10] + b"\n"

    def _packing_in(self, text: bytes) -> Bits | None:
        items = self.items
        if self._output == "bits":
            text = _POINT_ZERO.sub(b"", text) if b"." in text else text
            digits = text.translate(None, b" \t\r")
            if len(digits) != items or digits.strip(b"01") or len(text.split()) not in (1, items):
                return None
            return np.asarray(np.frombuffer(digits, np.uint8) == ord("1"))
        if self._output == "profit" or not _POSITIONS.fullmatch(text) or not (text.strip() or self._pattern):
            return None
        first = 1 if self._output == "from_1" else 0
        positions = [int(word[:20]) - first for word in text.split()]
        if len(set(positions)) < len(positions) or not all(0 <= each < items for each in positions):
            return None
        packing = np.zeros(items, np.bool_)
        packing[positions] = True
        return packing

    def _score(self, packing: Bits, seconds: float) -> None:
        self.results += 1
        profit, violation = self._scorer.totals(packing)
        if self.improvements:
            best, least, _ = self.improvements[-1]
            if violation > least or (violation == least and (violation > 0 or profit <= best)):
                return
        self.solution = packing
        self.improvements.append((profit, violation, seconds))
        if not violation:
            self._note_profit(profit)

    def _note_profit(self, scaled: int | Decimal) -> None:
        self.has_enough = self._enough is not None and scaled >= self._enough

    def finish(self) -> None:
        """Without a packing, its last profit is its result. Raises ValueError if no packing could have that."""
        if self.has_enough and self.improvements:
            return
        numbers = [each for each in self._column if _NUMBER.fullmatch(each.strip())]
        if len(numbers) > 1 and not self._has_rows and (packing := self._packing_in(b" ".join(numbers))) is not None:
            self.improvements, self.results = [], 0
            self._score(packing, self._column_seconds)
        if self.improvements or not self._has_only_profits:
            return
        last = self._profits[-1][0]
        for profit, seconds in self._profits:
            exact = profit.scaleb(self._problem.places[0])
            is_possible = self._problem.infeasible_rank <= exact < 2**62 and abs(exact - round(exact)) < Decimal("1e-4")
            if profit == last and not is_possible:
                raise ValueError(f"it printed the profit {last}, which no packing can have")
            if is_possible and profit <= last and (not self.improvements or round(exact) > self.improvements[-1][0]):
                self.improvements.append((round(exact), 0, seconds))
        self.results = len(self._profits)
