"""The command lsfem-plot."""
import argparse
import io
import sys
from pathlib import Path

from . import Result, load, plot
from ._pictures import claim, metadata, write

FORMATS = ("png", "pdf", "svg", "gif")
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


def draw(source: Path, arguments: argparse.Namespace, kind: str) -> bytes:
    from ._plot_time import animate, plot_history
    picture, item = io.BytesIO(), load(source)
    if not isinstance(item, Result) and (kind == "gif" or arguments.time is not None):
        raise ValueError("a summary holds no solution; give the file of -output")
    if isinstance(item, Result) and arguments.time is not None:
        item = item.at(arguments.time)
    if isinstance(item, Result) and kind == "gif":
        animate(item, arguments.field, picture, arguments.dpi)
        return picture.getvalue()
    if arguments.history:
        figure = plot_history(item.history if isinstance(item, Result) else item.runs[-1].get("history", []))
    else:
        figure = plot(item, arguments.field, surface=arguments.surface)
    figure.savefig(picture, format=kind, dpi=arguments.dpi, bbox_inches="tight", metadata=metadata(kind))
    return picture.getvalue()


def main() -> int:
    parser = argparse.ArgumentParser(prog="lsfem-plot", description="Draws the file of -output or of -summary.")
    parser.add_argument("file", type=Path)
    parser.add_argument("-o", "-output", "--output", type=Path,
                        help="a .png, .pdf or .svg, or for an animation a .gif (default: FILE as .png)")
    parser.add_argument("-field", "--field", help="the field of a solution to draw (default: the main one)")
    parser.add_argument("-surface", "--surface", action="store_true", help="draws a body's boundary, and not slices")
    parser.add_argument("-time", "--time", type=float, help="the stored time to draw (default: the last)")
    parser.add_argument("-history", "--history", action="store_true", help="draws probes, fluxes and balance in time")
    parser.add_argument("-dpi", "--dpi", type=int, default=120, help="dots per inch (default: 120)")
    arguments = parser.parse_args()
    source = data_file(arguments.file)
    target = arguments.output or default_picture(source)
    kind = target.suffix[1:].lower()
    if kind not in FORMATS:
        parser.error(f"the name of the picture must end in one of {', '.join(FORMATS)}")
    if kind == "gif" and arguments.history:
        parser.error("-history is one picture, and no animation")
    try:
        claim(target)
        try:
            picture = draw(source, arguments, kind)
        except (OSError, ValueError, KeyError) as error:
            print(f"error: cannot draw {source}: {error}", file=sys.stderr)
            return 2
        write(target, picture)
    except OSError as error:
        print(f"error: cannot write {target}: {error.strerror}", file=sys.stderr)
        return 1 if target.parent.is_dir() and not isinstance(error, (FileExistsError, PermissionError)) else 2
    print(target)
    return 0
