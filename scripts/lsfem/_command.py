"""The command lsfem-plot."""
import argparse
import io
import sys
from pathlib import Path
from typing import Any

from . import Result, load
from ._figure import PRINT_DPI
from ._pictures import claim, metadata, write
from ._plot import draw
from ._plot_time import animate

FORMATS = ("png", "pdf", "svg", "gif")
SCREEN_DPI = 150
HDF5_ENDINGS = (".h5", ".hdf5", ".hdf")


def data_file(path: Path) -> Path:
    """The HDF5 file that an XDMF file stands for, and any other as it is."""
    if path.suffix != ".xdmf":
        return path
    candidates = [path.with_name(path.stem + ending) for ending in (*HDF5_ENDINGS, "")]
    return next(filter(Path.is_file, candidates), candidates[0])


def default_picture(source: Path) -> Path:
    """Any other ending is part of the name, as in run_0.1."""
    has_ending = source.suffix.lower() in (*HDF5_ENDINGS, ".json", ".csv")
    return source.parent / f"{source.stem if has_ending else source.name}.png"


def numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",")]


def points(text: str) -> list[list[float]]:
    return [numbers(point) for point in text.split(";")]


def factor(text: str) -> float | str:
    return text if text == "auto" else float(text)


def resolution(text: str) -> int:
    if not 10 <= int(text) <= 2400:  # letters need a pixel, and a page at more dots takes gigabytes
        raise argparse.ArgumentTypeError("it must be from 10 to 2400")
    return int(text)


def read_arguments(words: list[str]) -> tuple[argparse.ArgumentParser, dict[str, Any]]:
    """Beside the file, only those that are given. All but output and dpi are keywords of `lsfem.plot`."""
    parser = argparse.ArgumentParser(prog="lsfem-plot", description="Draws the file of -output or of -summary.",
                                     argument_default=argparse.SUPPRESS)
    with_values = []

    def add(name: str, value: str, text: str, **more: Any) -> None:
        names = ["-o"] * (name == "output") + [f"-{name}", f"--{name}"]
        more = {"metavar": value, **more} if value else {"action": "store_true", **more}
        parser.add_argument(*names, help=text, **more)
        with_values.extend(names if value and "nargs" not in more else [])

    parser.add_argument("file", type=Path)
    add("output", "NAME", "a .png, .pdf or .svg, or for an animation a .gif (default: FILE as .png)", type=Path)
    add("dpi", "N", f"dots per inch (default: {SCREEN_DPI}, and {PRINT_DPI} in PDF and SVG)", type=resolution)
    add("quantity", "KEY,...", "of a study or a history: keys of the summary, such as error_h1 or probes.0")
    add("against", "AXIS", "of a study: h, p, unknowns, root, seconds, cells, dt, time_steps or a swept constant")
    add("history", "", "draws probes, fluxes and balance in time")
    add("time", "T", "the stored time to draw (default: the last)", type=float)
    add("field", "NAME", "a field, or a component such as flux.x or stress.xy (default: the main field)")
    add("error", "", "draws the field minus the run's exact solution")
    add("exact", "U", "draws the field minus this expression")
    add("line", "X,Y;X,Y", "draws a graph along the line between two points", type=points)
    add("slices", "x=A,z=B", "the planes that cut a body (default: the three middle ones)")
    add("surface", "", "draws a body's boundary, and not slices")
    add("deformed", "FACTOR", "moves an elastic part by this multiple of its displacement (default: auto)",
        type=factor, nargs="?", const="auto")
    add("limits", "A,B", "the range of the colours, or of a graph", type=numbers)
    add("no_estimate", "", "leaves out the panel of the error estimate", action="store_false", dest="estimate")
    joined, rest = [], iter(words)
    for word in rest:  # argparse would take a value such as -1,1 for an option
        value = next(rest, None) if word in with_values else None
        joined.append(word if value is None else f"{word}={value}")
    return parser, vars(parser.parse_args(joined))


def picture_of(source: Path, kind: str, dpi: int, choices: dict[str, Any]) -> bytes:
    picture, item = io.BytesIO(), load(source)
    if kind != "gif":
        draw(item, **choices).savefig(picture, format=kind, dpi=dpi, metadata=metadata(kind))
    elif isinstance(item, Result):
        animate(item.at(choices.pop("time")) if "time" in choices else item, picture, dpi, **choices)
    else:
        raise ValueError("a summary holds no solution; give the file of -output")
    return picture.getvalue()


def main() -> int:
    parser, choices = read_arguments(sys.argv[1:])
    source = data_file(choices.pop("file"))
    target = choices.pop("output", None) or default_picture(source)
    kind = target.suffix[1:].lower()
    if kind not in FORMATS:
        parser.error(f"the name of the picture must end in one of {', '.join(FORMATS)}")
    for name in ("history", "quantity", "against"):
        if kind == "gif" and name in choices:
            parser.error(f"-{name} gives one picture, and no animation")
    dpi = choices.pop("dpi", PRINT_DPI if kind in ("pdf", "svg") else SCREEN_DPI)
    try:
        claim(target)
        try:
            picture = picture_of(source, kind, dpi, choices)
        except (OSError, ValueError, KeyError) as error:
            print(f"error: cannot draw {source}: {error}", file=sys.stderr)
            return 2
        write(target, picture)
    except OSError as error:
        print(f"error: cannot write {target}: {error.strerror}", file=sys.stderr)
        return 1 if target.parent.is_dir() and not isinstance(error, (FileExistsError, PermissionError)) else 2
    print(target)
    return 0
