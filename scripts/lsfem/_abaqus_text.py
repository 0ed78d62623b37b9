"""The syntax of Abaqus's input files: keywords, their parameters, and lines of data."""
import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ._errors import InputError

MOST_INCLUDES = 20  # within each other
TYPESET = str.maketrans("\u201c\u201d\u2212\u2013", '""--', "\ufeff\u200b\x1a")


class Line(NamedTuple):
    file: str  # empty for the main one
    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}{self.file and ' of ' + self.file}: {cause}")

    def fields(self) -> list[str]:
        """Without the empty ones at the end."""
        text = self.text.rstrip(", \t")
        words = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', text) if '"' in text else text.split(",")
        return [word.strip() for word in words]

    def whole(self, word: str) -> int:
        if not (word.isascii() and word.isdecimal() and int(word) < 2**31):
            raise self.error(f"expected a whole number, but found '{word[:40]}'")
        return int(word)

    def real(self, word: str) -> float:
        """An empty field is 0, and an exponent may have Fortran's D."""
        try:
            return float(word.lower().replace("d", "e").replace("_", "?") or 0)
        except ValueError:
            raise self.error(f"expected a number, but found '{word[:40]}'") from None


class Card(NamedTuple):
    """A keyword and its data. Keywords and the names of parameters are in capitals, without blanks."""
    line: Line
    keyword: str
    parameters: dict[str, str]
    data: list[Line]

    def need(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.line.error(f"*{self.keyword} needs {parameter}=")
        return self.parameters[parameter]


def card_of(line: Line) -> Card:
    keyword, *rest = line.fields()
    pairs = [word.partition("=") for word in rest if word]
    return Card(line, "".join(keyword[1:].upper().split()),
                {"".join(key.upper().split()): value.strip().strip("\"'") for key, _, value in pairs}, [])


def text_of(path: Path) -> str:
    """UTF-16 with its mark, or UTF-8; any other name is taken as Latin-1, as in a Gmsh file."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(TYPESET)


def lines_of(path: Path, folder: Path, depth: int = 0) -> Iterator[Line]:
    """Without comments, and with included files in place. Those are named from the main file's folder."""
    texts = ((number, text.strip()) for number, text in enumerate(re.split(r"\r*\n|\r", text_of(path)), 1))
    lines = [Line(path.name if depth else "", *pair) for pair in texts if pair[1].strip(",") and pair[1][:2] != "**"]
    lines.reverse()
    while lines:
        line = lines.pop()
        if not line.text.startswith("*"):
            yield line
            continue
        while line.text.endswith(",") and lines and re.match(r"[a-z ]+=|generate\b", lines[-1].text, re.I):
            line = line._replace(text=line.text + lines.pop().text)
        card = card_of(line)
        if card.keyword != "INCLUDE":
            yield line
        if card.keyword in ("INCLUDE", "NODE", "ELEMENT") and (card.keyword == "INCLUDE" or "INPUT" in card.parameters):
            other = folder / card.need("INPUT").replace("\\", "/")
            if not other.is_file():
                raise line.error(f"the included file {other} is missing")
            if depth == MOST_INCLUDES:
                raise line.error("files include each other without end")
            yield from lines_of(other, folder, depth + 1)


def cards_of(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line in lines_of(path, path.parent):
        if line.text.startswith("*"):
            cards.append(card_of(line))
        elif cards:
            cards[-1].data.append(line)
        elif line.text.count(",") > 1 and line.fields()[0].isdecimal():
            raise line.error("there are data before any keyword, such as *NODE")
    return cards
