"""Text for LaTeX: escaped so that it stays text, measured, and broken into lines."""

import re
import unicodedata
from functools import cache, lru_cache

from ..tables import ABSENT

DIGIT_SPACE = "\u2007"
_SPECIAL = {letter: "\\" + letter for letter in "&%#_{}"} | {
    "$": r"{\char36}",  # \$ would bring in a bitmap font.
    "\\": r"$\backslash$",
    "~": r"\~{}",
    "^": r"\^{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\`{}",
    ABSENT: "{--}",
    "\u00b1": r"$\pm$",
    "\u2026": r"\dots{}",
    "\u00b2": "$^2$",
    "\u2212": "$-$",
    DIGIT_SPACE: r"\hphantom{0}",
}
_SPECIAL |= {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon "
_GREEK += "phi chi psi omega"
_SYMBOLS = {chr(0x3B1 + at): name for at, name in enumerate(_GREEK.split()) if name != "-"}
_SYMBOLS |= {letter.upper(): _SYMBOLS[letter].title() for letter in "\u03b3\u03b4\u03b8\u03bb\u03c0\u03c3\u03c6\u03c9"}
_SYMBOLS |= {"\u00b5": "mu", "\u00d7": "times", "\u2264": "leq", "\u2265": "geq"}
_SPECIAL |= {letter: rf"$\{name}$" for letter, name in _SYMBOLS.items()}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))
# Upper bounds in points for Computer Modern at 8 pt, which is wider than the faces that journals use.
_WIDTHS = {" .,:;!'il-": 2.9, "()[]fjrstI_": 3.6, '0123456789abcdeghknopquvxyz/*$"?': 4.75, "mw%+=<>#&@\u00b1": 7.1}
_DIGIT, _CAPITAL, _WIDEST, _BOLD = 4.26, 6.7, 8.8, 1.16
_LONGEST_WORD, _LONGEST_WHOLE_NAME = 22, 16
_POWER = re.compile(r"(\(?)(-?)(\d(?:\.\d+)?)e([+-]\d\d\d?)([%.,;)]*)")
_NEGATIVE = re.compile(r"-[\d.,]+[%.,;)*]*")
_NUMBER = re.compile(r"[\d.,e+%*-]+")


@cache
def _letter(letter: str) -> str:
    if letter in _SPECIAL or (letter.isascii() and letter.isprintable()):
        return _SPECIAL.get(letter, letter)
    if letter.isspace() or not letter.isprintable():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"{{\ifdefined\Umathchar {letter}\else(U+{ord(letter):04X})\fi}}"  # pdflatex lacks it; XeLaTeX may not.


def escape(text: str) -> str:
    return re.sub(r"-(?=-)(?<!\{-)", "-{}", "".join(map(_letter, text)))


def _word(word: str) -> str:
    """A number gets its minus sign and its power of ten. A lone hyphen is the sign of a loss."""
    if found := _POWER.fullmatch(word):
        opening, sign, digits, power, closing = found.groups()
        return rf"{opening}${sign}{digits}{{\times}}10^{{{int(power)}}}${escape(closing)}"
    if word in ("-", "+", "=") or word == "+/=/-":
        return "/".join(f"${each}$" for each in word.split("/"))
    return f"$-${escape(word[1:])}" if _NEGATIVE.fullmatch(word) else escape(word)


def in_a_cell(text: str) -> str:
    return " ".join(map(_word, text.split(" ")))


def paragraph(text: str) -> str:
    words = (
        _breakable(word) if len(word) > _LONGEST_WHOLE_NAME or _has_codes(word) else _word(word)
        for word in re.split(r"\s+", text)
    )
    return re.sub(r"(?<![^ (])p \$=\$ ", "$p$~$=$~", " ".join(words))


def _breakable(word: str) -> str:
    """After its punctuation, or if need be anywhere, so that it cannot stick out."""
    pieces: list[str] = []
    for part in re.findall(r"[^_/:=]+[_/:=]*|[_/:=]+", word):
        is_long = max(map(len, part.split("-"))) > _LONGEST_WORD or _has_codes(part)
        pieces += map(_letter, part) if is_long else [escape(part)]
    return r"\allowbreak{}".join(pieces)


def _has_codes(word: str) -> bool:
    return not word.isascii() and any("Umathchar" in _letter(letter) for letter in word)


@cache
def _letter_width(letter: str) -> float:
    if "Umathchar" in _letter(letter):
        return 45.0
    if letter.isdigit() or letter == DIGIT_SPACE:
        return _DIGIT
    listed = (points for letters, points in _WIDTHS.items() if letter in letters)
    return next(listed, _CAPITAL if letter.isascii() and letter not in "MW" else _WIDEST)


@lru_cache(maxsize=2**16)
def width(text: str, bold: bool = False) -> float:
    # As mathematics, a minus sign and a power of ten are wider than their letters.
    more = 0
    for word in text.split():
        if _POWER.fullmatch(word):
            more += 6
            continue
        if word.startswith("-"):
            more += 4
        if word.endswith("/-"):
            more += 4
    return (sum(map(_letter_width, text)) + more) * (_BOLD if bold else 1)


def break_lines(text: str, points: float, bold: bool = False) -> list[str]:
    """At spaces, then after punctuation, then anywhere, but never within a number."""
    if width(text, bold) <= points:
        return [text]
    lines = [""]
    for piece in _pieces(text, points, bold):
        if lines[-1] and width((lines[-1] + piece).rstrip(), bold) > points:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def _pieces(text: str, points: float, bold: bool) -> list[str]:
    pieces = []
    for word in re.findall(r"\S+\s*", text):
        if width(word.rstrip(), bold) <= points or _NUMBER.fullmatch(word.rstrip()):
            pieces.append(word)
            continue
        for part in re.findall(r"[^_/:=-]*[_/:=-]|[^_/:=-]+", word):
            pieces += [part] if width(part.rstrip(), bold) <= points else list(part)
    return pieces
