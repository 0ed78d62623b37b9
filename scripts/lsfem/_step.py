"""What gmsh does not tell of a STEP file: the names of a part's bodies, and whether other files belong to it."""
import re

NO_NAME = re.compile(r"Open CASCADE STEP translator.*|Shapes|SOLID|COMPOUND|COMPSOLID|SHELL|NONE|=>.*|[\d.]*")
STRING = r"'((?:[^']|'')*)'"


def has_other_files(text: str) -> bool:
    return re.search(r"=\s*DOCUMENT_FILE\s*\(", text) is not None


def decoded(name: str) -> str:
    name = re.sub(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\", lambda run: bytes.fromhex(run[1]).decode("utf-16-be", "replace"),
                  re.sub("[\r\n]", "", name))
    return re.sub(r"\\X\\([0-9A-F]{2})", lambda code: chr(int(code[1], 16)), name).replace("''", "'")


def body_names(text: str) -> list[str]:
    """In the order in which gmsh numbers them. That is known only for one part with one list of bodies."""
    bodies = dict(re.findall(rf"#(\d+)\s*=\s*(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS)\s*\(\s*{STRING}", text))
    lists = re.findall(rf"=\s*ADVANCED_BREP_SHAPE_REPRESENTATION\s*\(\s*{STRING}\s*,\s*\(([^)]*)\)", text)
    if len(lists) != 1 or "NEXT_ASSEMBLY_USAGE_OCCURRENCE" in text:
        return []
    return [decoded(bodies[item]) for item in re.findall(r"#(\d+)", lists[0][1]) if item in bodies]


def solid_names(text: str, labels: dict[int, str]) -> dict[int, str]:
    """Gmsh's labels are paths through the assembly. One name for all of several solids tells nothing."""
    names = [label.split("/")[-1].strip() for label in labels.values()]
    if len(names) > 1 and len(bodies := body_names(text)) == len(names):
        names = [" ".join(name.split()) for name in bodies]
    if len(names) > 1 and len(set(names)) == 1:
        return {}
    return {number: name for number, name in zip(sorted(labels), names) if not NO_NAME.fullmatch(name)}
