"""An Abaqus file as cells and groups. meshio would lose its surfaces, and misplace its sets of sets."""
from collections import Counter
from pathlib import Path

import numpy as np

from ._abaqus_model import Item, Model, Set
from ._abaqus_text import cards_of
from ._arrays import Block, Imported, Indices, Remarks, block_of
from ._errors import InputError
from ._facets import FACETS, from_node_sets, named_facets, outer_facets


class Cells:
    """The model's elements in blocks. Each has a place among those of all blocks."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.node_places = {key: k for k, key in enumerate(model.nodes)}
        rows: dict[str, dict[Item, list[int]]] = {}
        for key, (kind, nodes, line) in model.elements.items():
            try:
                if kind:
                    rows.setdefault(kind, {})[key] = [self.node_places[key[0], node] for node in nodes]
            except KeyError as error:
                raise line.error(f"an element uses node {error.args[0][1]}, which is not among the nodes") from None
        if not rows:
            raise InputError("the file has no *ELEMENT with cells")
        self.blocks = [block_of(kind, list(own.values())) for kind, own in rows.items()]
        self.firsts = np.cumsum([0, *map(len, rows.values())])
        self.places = {key: k for k, key in enumerate(key for own in rows.values() for key in own)}

    def find(self, items: list[Item], name: str, are_nodes: bool = False) -> Indices:
        places = self.node_places if are_nodes else self.places
        if lost := [item[1] for item in items if item not in places and (are_nodes or item not in self.model.elements)]:
            self.model.remarks.warnings.append(f"the set {name} has {len(lost)} {'nodes' if are_nodes else 'elements'} "
                                               f"that the file lacks, such as {lost[0]}")
        return np.unique(np.array([places[item] for item in items if item in places], np.int64))

    def by_block(self, places: Indices) -> list[tuple[Block, Indices]]:
        return [(block, own - first) for block, first, end in zip(self.blocks, self.firsts, self.firsts[1:])
                if len(own := places[(first <= places) & (places < end)])]

    def surface(self, name: str, given: Set) -> list[Block]:
        """Without a label it has the elements' outer faces. A shell's side is the shell itself."""
        top, result = max(block.shape.dimension for block in self.blocks), []
        for label in sorted({label for _, label in given.faces}):
            places = self.find([item for item, own in given.faces if own == label], name)
            if not label:
                result += [named_facets(name, rows[np.isin(own, places)]) for rows, own in outer_facets(self.blocks)]
            for block, which in self.by_block(places):
                facets = FACETS[block.shape.family]
                if label in ("SPOS", "SNEG") or (not label and block.shape.dimension < top):
                    result.append(Block(block.shape, block.nodes[which], {name: np.arange(len(which))}))
                elif label and not 1 <= int(label[1]) <= len(facets):
                    raise given.line.error(f"the surface {name} has a face {label}, which its elements lack")
                elif label:
                    result.append(named_facets(name, block.nodes[which][:, list(facets[int(label[1]) - 1])]))
        return [block for block in result if len(block.nodes)]


def read_abaqus(path: Path, remarks: Remarks) -> Imported:
    model = Model(cards_of(path), remarks)
    cells = Cells(model)
    uses = Counter((keyword, name) for keyword, _, name in model.sets)
    titles: dict[str, str] = {}  # one spelling for each name
    facets, node_sets, hidden = [], dict[str, Indices](), []
    for (keyword, instance, key), given in model.sets.items():
        name = f"{model.instances[instance]}.{given.title}" if instance and uses[keyword, key] > 1 else given.title
        name = titles.setdefault(name.upper(), name)
        if given.is_internal and keyword != "SURFACE":
            hidden.append(name)
        elif not given.items and not given.faces:
            remarks.warnings.append(f"the set {name} is empty")
        elif keyword == "ELSET":
            for block, which in cells.by_block(cells.find(given.items, name)):
                block.groups[name] = which
        elif keyword == "NSET" or given.faces[0][1] == "NODE":
            nodes = cells.find(given.items or [node for node, _ in given.faces], name, are_nodes=True)
            if not np.array_equal(node_sets.setdefault(name, nodes), nodes):
                node_sets[f"{name}_{keyword.lower()}"] = nodes
        else:
            facets += cells.surface(name, given)
    if hidden:
        remarks.notes.append(f"internal sets are left out: {', '.join(dict.fromkeys(hidden))}")
    remarks.notes.append("only the mesh and its sets are read, and no materials, loads or steps")
    blocks = cells.blocks + facets
    numbers = np.array([number for _, number in model.nodes])
    return Imported(np.array(list(model.nodes.values())), blocks + from_node_sets(blocks, node_sets, remarks),
                    numbers if len(np.unique(numbers)) == len(numbers) else None)
