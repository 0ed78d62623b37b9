"""The nodes, elements and sets of an Abaqus file, with its parts in their places."""
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ._abaqus_text import Card, Line
from ._arrays import SHAPES, Remarks

FAMILIES = (  # a pattern for the type, whose group gives the kind
    (r"(?:[A-Z]*C3D|COH3D|Q3D|SC|CSS)(\d+)", {"4": "tetra", "10": "tetra10", "5": "pyramid", "13": "pyramid13",
                                              "6": "wedge", "15": "wedge15", "8": "hexahedron", "20": "hexahedron20",
                                              "27": "hexahedron27"}),
    (r"(?:CPS|CPEG?|CG?AX|[A-Z]*C2D|[A-Z]+CAX|COH2D|M3D|SFM3D|R3D|DS|STRI|S)([34689])",
     {"3": "triangle", "6": "triangle6", "4": "quad", "8": "quad8", "9": "quad9"}),
    (r"(?:T[23]D|DCC?1D|R2D|RB[23]D)([23])", {"2": "line", "3": "line3"}),
    (r"(?:B|PIPE)[23]([123])", {"1": "line", "2": "line3", "3": "line"}))
NO_CELLS = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN[23]D|GAP|DGAP|DCOUP")
IN_VTK_ORDER = {"line3": [0, 2, 1], "hexahedron27": [*range(20), 26, 24, 23, 25, 21, 22, 20]}
GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION")
JOINTS = ("TIE", "CONTACTPAIR", "CONTACT", "MPC", "EQUATION", "EMBEDDEDELEMENT")
KEYWORDS = ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE")

Item = tuple[str, int]  # a node or an element: its instance in capitals, if any, and its number
Face = tuple[Item, str]  # an element and a label such as S1; or a node and "NODE"


@dataclass
class Set:
    title: str
    line: Line
    items: list[Item] = field(default_factory=list)
    faces: list[Face] = field(default_factory=list)
    is_internal: bool = False


def kind_of(card: Card) -> str | None:
    """None for springs, masses and the like."""
    name = card.need("TYPE").upper()
    for pattern, kinds in FAMILIES:
        if (match := re.fullmatch(pattern + r"(?:[A-Z]+5?|5)?", name)) and match[1] in kinds:
            return kinds[match[1]]
    if not NO_CELLS.match(name):
        raise card.line.error(f"elements of the type {name[:40]} cannot be solved on")
    return None


def placed(points: NDArray[np.float64], lines: list[Line]) -> NDArray[np.float64]:
    """An instance is shifted, and then turned about the line through two points."""
    for line in lines:
        numbers = np.array([line.real(word) for word in line.fields()])
        if len(numbers) <= 3 and line is lines[0]:
            points = points + np.pad(numbers, (0, 3 - len(numbers)))
        elif len(numbers) == 7 and (length := np.linalg.norm(numbers[3:6] - numbers[:3])) > 0:
            axis, angle, arms = (numbers[3:6] - numbers[:3]) / length, np.radians(numbers[6]), points - numbers[:3]
            along = np.outer(arms @ axis, axis)
            points = numbers[:3] + along + np.cos(angle) * (arms - along) + np.sin(angle) * np.cross(axis, arms)
        else:
            raise line.error("an instance takes a shift, and then two points of an axis and an angle")
    return points


class Model:
    """Sets go by keyword, instance and name in capitals."""

    def __init__(self, cards: list[Card], remarks: Remarks) -> None:
        self.remarks = remarks
        self.nodes: dict[Item, list[float]] = {}
        self.elements: dict[Item, tuple[str | None, list[int], Line]] = {}
        self.sets: dict[tuple[str, str, str], Set] = {}
        self.instances: dict[str, str] = {}  # their titles
        parts: dict[str, list[Card]] = {}
        rest = iter(cards)
        for card in rest:
            if card.keyword not in ("PART", "INSTANCE"):
                self.read(card, "")
                continue
            body = []
            for inner in rest:
                if inner.keyword == "END" + card.keyword:
                    break
                body.append(inner)
            else:
                raise card.line.error(f"*{card.keyword} has no end; the file is damaged or cut off")
            if card.keyword == "PART":
                parts[card.need("NAME").upper()] = body
            elif card.need("PART").upper() in parts:
                self.add_instance(card.need("NAME"), parts[card.need("PART").upper()] + body, card.data)
            else:
                raise card.line.error(f"there is no part {card.need('PART')}")
        if len(parts) == 1 and not self.instances:
            self.add_instance(*next(iter(parts.items())), [])

    def add_instance(self, title: str, cards: list[Card], place: list[Line]) -> None:
        self.instances[title.upper()] = title
        first = len(self.nodes)
        for card in cards:
            self.read(card, title.upper())
        own = list(self.nodes)[first:]
        self.nodes.update(zip(own, placed(np.reshape([self.nodes[key] for key in own], (-1, 3)), place).tolist()))

    def read(self, card: Card, instance: str) -> None:
        if card.keyword in GENERATORS or (card.keyword == "SYSTEM" and card.data):
            raise card.line.error(f"*{card.keyword} is not read; export a file that lists every node and element")
        if card.keyword in JOINTS:
            self.remarks.warnings.append(f"*{card.keyword} is not read, so only shared nodes join the parts")
        elif card.keyword == "NODE":
            self.read_nodes(card, instance)
        elif card.keyword == "ELEMENT":
            self.read_elements(card, instance)
        elif card.keyword in ("NSET", "ELSET"):
            self.read_set(card, instance)
        elif card.keyword == "SURFACE":
            self.read_surface(card, instance)
        elif re.match(rf"({'|'.join(KEYWORDS)})([^A-Z]|(TYPE|NAME|NSET|ELSET)=)", card.keyword):
            raise card.line.error("a comma must follow the keyword")

    def set_of(self, keyword: str, instance: str, title: str, card: Card) -> Set:
        return self.sets.setdefault((keyword, instance, title.upper()),
                                    Set(title, card.line, is_internal="INTERNAL" in card.parameters))

    def read_nodes(self, card: Card, instance: str) -> None:
        if card.parameters.get("SYSTEM", "R").upper() != "R":
            raise card.line.error("nodes need Cartesian coordinates")
        own = []
        for line in card.data:
            number, *words = line.fields()
            key, place = (instance, line.whole(number)), [line.real(word) for word in words]
            has_normal = len(place) == 6 and abs(np.linalg.norm(place[3:]) - 1) < 1e-3
            rest = line.text.partition(",")[2].strip(", ")
            has_decimal_comma = "." not in rest and ", " in rest and re.search(r"\d,\d", rest)
            if not words or (len(place) > 3 and not has_normal) or has_decimal_comma:
                raise line.error("a node needs a number and one to three coordinates, with decimal points")
            place = [*place, 0, 0][:3]
            if self.nodes.setdefault(key, place) != place:
                raise line.error(f"two different nodes have the number {number}")
            own.append(key)
        if "NSET" in card.parameters:
            self.set_of("NSET", instance, card.need("NSET"), card).items += own

    def read_elements(self, card: Card, instance: str) -> None:
        kind, own, lines = kind_of(card), [], iter(card.data)
        name = card.need("TYPE").upper()
        if kind is None:
            self.remarks.warnings.append(f"elements of the type {name} are no cells, and are left out")
        elif "AX" in name:
            self.remarks.notes.append(f"in Abaqus, {name} stands for a body that is turned about the y axis")
        for line in lines:
            words = line.fields()
            while kind and len(words) <= SHAPES[kind].nodes and (more := next(lines, None)):
                words += more.fields()
            if kind and len(words) != 1 + SHAPES[kind].nodes:
                raise line.error(f"an element of the type {name} needs a number and {SHAPES[kind].nodes} nodes")
            key, nodes = (instance, line.whole(words[0])), [line.whole(word) for word in words[1:] if kind]
            nodes = [nodes[k] for k in IN_VTK_ORDER[kind]] if kind in IN_VTK_ORDER else nodes
            if self.elements.setdefault(key, (kind, nodes, line))[:2] != (kind, nodes):
                raise line.error(f"two different elements have the number {key[1]}")
            own.append(key)
        if "ELSET" in card.parameters:
            self.set_of("ELSET", instance, card.need("ELSET"), card).items += own

    def items(self, keyword: str, instance: str, word: str, line: Line) -> list[Item]:
        """Of a number or an earlier set, which may have an instance and a dot before it."""
        if word.isdecimal():
            return [(instance, line.whole(word))]
        name = word.replace('"', "").upper()
        if (keyword, instance, name) in self.sets:
            return self.sets[keyword, instance, name].items
        for other in self.instances:
            if name.startswith(other + "."):
                return self.items(keyword, other, name[len(other) + 1:], line)
        raise line.error(f"'{word[:40]}' is neither a number nor an earlier *{keyword}")

    def read_set(self, card: Card, scope: str) -> None:
        instance, found = card.parameters.get("INSTANCE", scope).upper(), []
        if card.keyword == "NSET" and "ELSET" in card.parameters:
            found = [(key[0], node) for key in self.items("ELSET", instance, card.need("ELSET"), card.line)
                     if key in self.elements for node in self.elements[key][1]]
        known: Collection[Item] = self.nodes.keys() if card.keyword == "NSET" else self.elements.keys()
        for line in card.data:
            words = [word for word in line.fields() if word]
            if not any(name.startswith("GEN") for name in card.parameters):
                found += [item for word in words for item in self.items(card.keyword, instance, word, line)]
                continue
            first, last, step = [*map(line.whole, words), 1, 1, 1][:3]
            if len(words) not in (2, 3) or step == 0 or last < first:
                raise line.error("GENERATE needs the first number, the last, and perhaps a step")
            span = range(first, last + 1, step)  # which may have gaps
            found += ([(instance, number) for number in span] if len(span) <= max(len(known), 10**6)
                      else [key for key in known if key[0] == instance and key[1] in span])
        self.set_of(card.keyword, scope, card.need(card.keyword), card).items += found

    def read_surface(self, card: Card, instance: str) -> None:
        name, kind = card.need("NAME"), card.parameters.get("TYPE", "ELEMENT").upper()
        if kind not in ("ELEMENT", "NODE") or "COMBINE" in card.parameters or "CROP" in card.parameters:
            self.remarks.warnings.append(f"the surface {name} is no list of faces or nodes, and is left out")
            return
        surface = self.set_of("SURFACE", instance, name, card)
        for line in card.data:
            word, label, *more = [*line.fields(), ""]
            if kind == "NODE":
                surface.faces += [(node, "NODE") for node in self.items("NSET", instance, word, line)]
            elif len(more) > 1 or not re.fullmatch(r"[SE]\d|SPOS|SNEG|", label.upper()):
                raise line.error("a surface needs an element or a set, and a face such as S1")
            else:
                surface.faces += [(element, label.upper()) for element in self.items("ELSET", instance, word, line)]
