"""Poses one problem of elasticity to lsfem and to CalculiX, on the same quadratic tetrahedra.

A part is clamped on the surfaces whose names start with `held`, and has a pressure on `pressed`. The two must
not touch, for CalculiX counts a load on a held node into its reaction.
"""
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np

Array = np.ndarray[Any, Any]
FACES = ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0))  # P1 to P4 of a C3D10
COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "zx")  # in the order of a .frd file


@dataclass
class Part:
    name: str
    materials: dict[str, tuple[float, float, float]]  # Young's modulus, Poisson's ratio and the expansion, by region
    pressure: float
    temperature: float = 0
    is_curved: bool = True

    def mesh(self, folder: Path, size: float | None = None) -> Path:
        path = folder / f"{self.name}.msh"
        subprocess.run(["gmsh", "-3", "-v", "1", "-bin", "-order", "2", "-o", str(path),
                        "-string", f"Mesh.SecondOrderLinear={int(not self.is_curved)};",
                        *(["-setnumber", "h", str(size)] if size else []),
                        str(Path(__file__).with_name(f"{self.name}.geo"))], check=True)
        return path

    def options(self, path: Path) -> list[str]:
        words = ["-mesh", str(path), "-pressure_pressed", str(self.pressure), "-temperature", str(self.temperature)]
        for region, values in self.materials.items():
            for option, value in zip(("young", "poisson_ratio", "expansion"), values):
                words += [f"-{option}_{region}", str(value)]
        held = [name for name in meshio.read(path, "gmsh").field_data if name.startswith("held")]
        return words + [word for name in held for word in (f"-displacement_{name}", "0,0,0")]


STEEL = {"steel": (210e9, 0.3, 12e-6)}
PARTS = {part.name: part for part in (
    Part("lug", STEEL, 1e6), Part("nozzle", STEEL, 1e7),
    Part("power_module", {"copper": (117e9, 0.34, 17e-6), "solder": (40e9, 0.36, 22e-6),
                          "ceramic": (340e9, 0.22, 7e-6), "silicon": (130e9, 0.28, 3e-6)}, 5e6, 20, False))}


class Deck:
    """CalculiX's input, beside the mesh file; after `solve`, its results at the nodes."""

    def __init__(self, part: Part, path: Path, solver: str = "SPOOLES") -> None:
        mesh = meshio.read(path, "gmsh")
        self.job, self.points = path.with_suffix(""), mesh.points

        def group(name: str) -> Array:
            return np.concatenate([block.data for block, chosen in zip(mesh.cells, mesh.cell_sets[name])
                                   if len(chosen)])

        regions = {name: group(name) for name in part.materials}
        self.held = {name: np.unique(group(name)) for name in mesh.field_data if name.startswith("held")}
        # Between two materials CalculiX gives the mean of two stresses.
        self.in_one_material = np.flatnonzero(np.bincount(np.concatenate([*map(np.unique, regions.values())])) == 1)
        pressed = {frozenset(facet[:3]) for facet in group("pressed").tolist()}
        lines = ["*NODE,NSET=EVERY", *("%d,%.12e,%.12e,%.12e" % (n + 1, *x) for n, x in enumerate(mesh.points))]
        loads, number = [], 0
        for name, (young, ratio, expansion) in part.materials.items():
            lines.append(f"*ELEMENT,TYPE=C3D10,ELSET={name}")
            for nodes in regions[name].tolist():
                number += 1
                lines.append(",".join(map(str, [number, *(node + 1 for node in nodes)])))
                loads += [f"{number},P{k + 1},{part.pressure}" for k, face in enumerate(FACES)
                          if frozenset(nodes[v] for v in face) in pressed]
            lines += [f"*MATERIAL,NAME={name}", "*ELASTIC", f"{young},{ratio}", "*EXPANSION", f"{expansion}",
                      f"*SOLID SECTION,ELSET={name},MATERIAL={name}"]
        lines += ["*BOUNDARY", *(f"{node + 1},1,3" for nodes in self.held.values() for node in nodes),
                  "*INITIAL CONDITIONS,TYPE=TEMPERATURE", "EVERY,0", "*STEP", f"*STATIC,SOLVER={solver}",
                  "*TEMPERATURE", f"EVERY,{part.temperature}", "*DLOAD", *loads,
                  "*NODE FILE", "U,RF", "*EL FILE", "S,NOE", "*END STEP"]
        self.job.with_suffix(".inp").write_text("\n".join(lines) + "\n")

    def solve(self, threads: int, most_seconds: float) -> float:
        """Returns the seconds, or raises subprocess.TimeoutExpired."""
        start = time.perf_counter()
        subprocess.run(["ccx", self.job.name], cwd=self.job.parent, stdout=subprocess.DEVNULL, check=True,
                       env={**os.environ, "OMP_NUM_THREADS": str(threads)}, timeout=most_seconds)
        return time.perf_counter() - start

    def result(self, name: str) -> Array:
        """DISP, STRESS or FORC, with a row for each node."""
        block = self.job.with_suffix(".frd").read_text().split(f" -4  {name}")[1].split("\n -3")[0]
        return np.array([[float(line[k:k + 12]) for k in range(13, len(line), 12)]
                         for line in block.splitlines() if line.startswith(" -1")])

    def samples(self, count: int) -> tuple[Array, str]:
        """So many nodes from all over the part, and their places as the value of -probe."""
        nodes = self.in_one_material[np.linspace(0, len(self.in_one_material) - 1, count).astype(int)]
        return nodes, ";".join(",".join(map(repr, x)) for x in self.points[nodes].tolist())


def probed(run: dict[str, Any], field: str) -> Array:
    """The displacement or the stress at the probes of a summary's run, in CalculiX's order."""
    components = COMPONENTS if field == "stress" else "xyz"
    return np.array([[run["field_probes"][f"{field}.{axes}.{k}"] for axes in components]
                     for k in range(len(run["probes"]))])


def distance(values: Array, reference: Array) -> float:
    """The mean length of the difference, over that of the reference."""
    return float(np.linalg.norm(values - reference, axis=1).sum() / np.linalg.norm(reference, axis=1).sum())
