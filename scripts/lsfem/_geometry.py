"""Meshes a STEP or .geo file with the gmsh program, which is neither linked nor imported, for it is under the GPL."""
import math
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from ._arrays import MOST_GROUPS, Remarks
from ._errors import InputError
from ._step import has_other_files, solid_names

KINDS = ("Point", "Curve", "Surface", "Volume")
CELLS_ALONG_DIAGONAL = 15  # of a STEP part, by default
# Cells round a circle, and the largest size over the smallest. Each is tried if the one before gave a folded cell.
ATTEMPTS = ((12, 5), (18, 15), (30, 50))
LEAST_JACOBIAN = 0.02  # over the largest in the cell
FIRST_FACE = 1000000  # of their numbers, so that "1" can only mean a solid

# Prints the entities with their boxes and names, and the members of the physical groups.
LISTING = "".join(f"""
lsfem_all() = {kind}{{:}};
For lsfem_k In {{0:#lsfem_all() - 1}}
  lsfem_box() = BoundingBox {kind}{{lsfem_all(lsfem_k)}};
  Printf("lsfem entity {dimension} %.0f{" %.17g" * 6}", lsfem_all(lsfem_k), {
    ", ".join(f"lsfem_box({k})" for k in range(6))});
  Printf(StrCat(Sprintf("lsfem name {dimension} %.0f ", lsfem_all(lsfem_k)),
                StrReplace({kind}{{lsfem_all(lsfem_k)}}, "%", "_")));
EndFor
lsfem_groups() = Physical {kind}{{:}};
For lsfem_k In {{0:#lsfem_groups() - 1}}
  lsfem_all() = Physical {kind}{{lsfem_groups(lsfem_k)}};
  For lsfem_j In {{0:#lsfem_all() - 1}}
    Printf("lsfem member {dimension} %.0f %.0f", Abs(lsfem_all(lsfem_j)), lsfem_groups(lsfem_k));
  EndFor
EndFor""" for dimension, kind in enumerate(KINDS))

Entity = tuple[int, int]  # its dimension and number


class Model(NamedTuple):
    boxes: dict[Entity, list[float]]  # the lower corner, then the upper
    names: dict[Entity, str]
    members: set[tuple[Entity, int]]  # with the number of the physical group

    def numbers(self, dimension: int) -> list[int]:
        return [number for own, number in self.boxes if own == dimension]

    def diagonal(self) -> float:
        sides = list(zip(*self.boxes.values()))
        return math.dist([min(side) for side in sides[:3]], [max(side) for side in sides[3:]])

    def keeps(self, other: "Model", entities: list[Entity]) -> bool:
        """Whether these entities of the other model have the same numbers and places here."""
        slack = 1e-5 * self.diagonal()
        return all(key in self.boxes and math.dist(self.boxes[key], other.boxes[key]) <= slack for key in entities)


class GmshError(InputError):
    """Gmsh has reported an error, or has crashed."""


def run_gmsh(geometry: Path, script: str, folder: Path) -> str:
    """Returns the log. No name of a file is put into the script."""
    (folder / "lsfem.geo").write_text(f'General.Verbosity = 4;\n{script}\nPrintf("lsfem done");\n')
    done = subprocess.run(["gmsh", geometry, folder / "lsfem.geo", "-parse_and_exit"], cwd=folder, text=True,
                          errors="replace", stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          env={**os.environ, "GMSH_HOME": str(folder)})  # without the user's own defaults
    # The optimiser calls it an error to miss its aim. The cells are judged afterwards.
    errors = [text for text in re.findall(r"Error +: (.*)", done.stdout) if "critical value" not in text]
    if errors:
        raise GmshError(f"gmsh failed: {errors[0].replace(f'{folder}/', '')}")
    if "lsfem done" not in done.stdout:
        raise GmshError("gmsh has crashed" if done.returncode else "gmsh stopped early; remove any Exit from the file")
    return done.stdout


def model_of(log: str) -> Model:
    model = Model({}, {}, set())
    for kind, dimension, number, rest in re.findall(r"^lsfem (entity|name|member) (\d) (\d+) ?(.*)", log, re.M):
        key = int(dimension), int(number)
        if kind == "entity":
            model.boxes[key] = [float(word) for word in rest.split()]
        elif kind == "name":
            model.names[key] = rest
        else:
            model.members.add((key, int(rest)))
    return model


def joined_model(geometry: Path, start: str, folder: Path, remarks: Remarks) -> tuple[Model, str]:
    """The model with touching solids joined, and the script that does it."""
    first = model_of(log := run_gmsh(geometry, start + LISTING, folder))
    if fault := re.search(r"ERR Step\w* *: *([^*]*)", log):
        remarks.warnings.append(f"the file has faults, so parts of it may be missing: {fault[1]}")
    dimension = max((own for own, _ in first.boxes), default=0)
    if dimension == 0:
        raise InputError("the file has no solid, surface or curve")
    if len(first.numbers(dimension)) == 1:
        return first, start
    joined = model_of(run_gmsh(geometry, f"{start}Coherence;{LISTING}", folder))
    if joined.boxes.keys() == first.boxes.keys():
        return first, start
    if not joined.keeps(first, [key for key, _ in first.members]):
        remarks.warnings.append("its parts are not joined, since that would change its physical groups; to join them, "
                                "put Coherence before the groups")
        return first, start
    start += "Coherence;\n" + "".join(f"Physical {KINDS[own]}({group}) += {{{number}}};\n"  # which it has dropped
                                      for (own, number), group in sorted(first.members))
    joined = joined._replace(members=first.members)
    solids = [(dimension, number) for number in first.numbers(dimension)]
    if len(joined.numbers(dimension)) == len(solids) and joined.keeps(first, solids):
        return joined._replace(names=first.names), start
    remarks.warnings.append("its solids overlap, so each overlap is a region of its own, and the regions have new "
                            "numbers and no names; the report's sets say where each lies")
    return joined._replace(names={}), start


def missing_groups(model: Model, dimension: int, remarks: Remarks) -> str:
    """The script that makes a group of each solid and each face, unless the file has groups for them."""
    grouped = {key for key, _ in model.members}
    solids, faces = model.numbers(dimension), model.numbers(dimension - 1)
    if any(own == dimension for own, _ in grouped):
        if lost := [str(number) for number in solids if (dimension, number) not in grouped]:
            remarks.warnings.append(f"{KINDS[dimension]} {', '.join(lost)} is in no physical group, and is left out")
        return ""
    lines = [f"Physical {KINDS[dimension]}({number}) = {{{number}}};\n" for number in solids]
    if not grouped and len(faces) <= MOST_GROUPS:
        lines += [f'Physical {KINDS[dimension - 1]}("face{number}", {FIRST_FACE + number}) = {{{number}}};\n'
                  for number in faces]
    return "".join(lines)


def check_size(model: Model, dimension: int, size: float) -> None:
    """Refuses a size for which gmsh would run until the memory is full."""
    bytes_per_cell = 100  # a tenth of the truth, as a solid may fill little of its box
    boxes = [model.boxes[dimension, number] for number in model.numbers(dimension)]
    sides = [sorted(upper - lower for lower, upper in zip(box, box[3:]))[-dimension:] for box in boxes]
    cells = math.factorial(dimension) * sum(math.prod(side / size for side in own) for own in sides)
    if cells * bytes_per_cell > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise InputError(f"the size {size:g} asks for up to {cells:.1g} cells, since the part is "
                         f"{model.diagonal():.4g} across; the size counts before any scaling, and STEP is in mm")


def valid_mesh(geometry: Path, script: str, dimension: int, folder: Path) -> bytes:
    """A .geo file is first meshed as it says. Curved parts get finer cells until none is folded."""
    scripts = [f"Delete Meshes;\nMesh.MeshSizeFromCurvature = Max(Mesh.MeshSizeFromCurvature, {around});\n"
               f"Mesh.MinimumCircleNodes = Max(Mesh.MinimumCircleNodes, {around});\n"
               f"Mesh.MeshSizeMin = lsfem_size / {ratio};\n" for around, ratio in ATTEMPTS]
    if geometry.suffix.lower() == ".geo":
        scripts.insert(0, "")
    for finer in scripts:
        try:
            log = run_gmsh(geometry, f"""{script}{finer}
                Mesh.ElementOrder = Max(Mesh.ElementOrder, 2);
                Mesh.HighOrderOptimize = Max(Mesh.HighOrderOptimize, {int(dimension > 1)});
                Mesh.HighOrderThresholdMax = 100;
                Mesh {dimension};
                Plugin(AnalyseMeshQuality).JacobianDeterminant = 1;
                Plugin(AnalyseMeshQuality).DimensionOfElements = {dimension};
                {"Plugin(AnalyseMeshQuality).Run;" if dimension > 1 else ""}
                Mesh.MshFileVersion = 4.1; Mesh.Binary = 1; Mesh.SaveAll = 0;
                Save "lsfem.msh";""", folder)
        except GmshError as error:
            cause = str(error)
            continue
        if empty := re.search(r"No elements in (volume|surface) \d+", log):
            cause = f"gmsh failed: {empty[0]}"
        elif all(float(worst) >= LEAST_JACOBIAN for worst in re.findall(r"minJ/maxJ *= *(\S+),", log)):
            return (folder / "lsfem.msh").read_bytes()
        else:
            cause = "gmsh makes curved cells that are folded"
    raise InputError(f"{cause}; try a smaller size of cells, or remove the part's smallest features")


def mesh_geometry(path: Path, size: float | None, remarks: Remarks) -> bytes:
    """The Gmsh file. `size` is the largest of the cells."""
    if not shutil.which("gmsh"):
        raise InputError("meshing a geometry needs the program gmsh; install it, as with apt-get install gmsh")
    is_step = path.suffix.lower() != ".geo"
    with tempfile.TemporaryDirectory(prefix="lsfem-") as name:
        folder, geometry = Path(name), path
        if is_step:  # away from a script `part.step.opt`, which gmsh would run
            (geometry := folder / "part.step").symlink_to(path)
            if has_other_files(text := path.read_bytes().decode(errors="replace")):
                remarks.warnings.append("parts in other files are not read; export the assembly as one file")
        model, script = joined_model(geometry, 'SetFactory("OpenCASCADE");\n' if is_step else "", folder, remarks)
        dimension = max(own for own, _ in model.boxes)
        script += missing_groups(model, dimension, remarks)
        usual = model.diagonal() / CELLS_ALONG_DIAGONAL
        script += f"lsfem_size = Min(Mesh.MeshSizeMax, {min(size or usual, usual)!r});\n"
        if size or is_step:
            check_size(model, dimension, size := size or usual)
            script += f"Delete Meshes;\nMesh.MeshSizeMax = {size!r} / Mesh.MeshSizeFactor;\n"
        mesh = valid_mesh(geometry, script, dimension, folder)
    if not is_step:
        return mesh
    remarks.notes.append(f"STEP is read in millimetres; the cells are up to {size:.4g} mm in size")
    if dimension < 3:
        remarks.notes.append("the file has no solid; if you meant one, export it as a solid, and not as surfaces")
    names = solid_names(text, {number: label for (own, number), label in model.names.items() if own == dimension})
    lines = "".join(f'{dimension} {number} "{name}"\n' for number, name in names.items())
    end = b"$EndMeshFormat\n"
    return mesh.replace(end, end + f"$PhysicalNames\n{len(names)}\n{lines}$EndPhysicalNames\n".encode(), 1)
