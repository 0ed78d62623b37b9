"""The command lsfem-plot."""
import argparse
import io
import os
import sys
from pathlib import Path

from . import load, plot

FORMATS = ("png", "pdf", "svg")


def main() -> int:
    parser = argparse.ArgumentParser(prog="lsfem-plot", description="Draws the file of -output or of -summary.")
    parser.add_argument("file", type=Path)
    parser.add_argument("-o", "-output", "--output", type=Path, help="a .png, .pdf or .svg (default: FILE as .png)")
    parser.add_argument("-field", "--field", help="the field of a solution to draw (default: its first)")
    parser.add_argument("-dpi", "--dpi", type=int, default=120, help="dots per inch (default: 120)")
    arguments = parser.parse_args()
    source = arguments.file.with_suffix(".h5") if arguments.file.suffix == ".xdmf" else arguments.file
    target = arguments.output or source.parent / f"{source.stem}.png"
    kind = target.suffix[1:].lower()
    if kind not in FORMATS:
        parser.error(f"the name of the picture must end in one of {', '.join(FORMATS)}")
    partial = target.with_name(f"{target.name}.{os.getpid()}.part")
    try:
        picture = io.BytesIO()
        plot(load(source), arguments.field).savefig(picture, format=kind, dpi=arguments.dpi, bbox_inches="tight")
    except (OSError, ValueError, KeyError) as error:
        print(f"error: cannot draw {source}: {error}", file=sys.stderr)
        return 2
    try:
        partial.write_bytes(picture.getvalue())
        partial.replace(target)
    except OSError as error:
        partial.unlink(missing_ok=True)
        print(f"error: cannot write {target}: {error.strerror}", file=sys.stderr)
        return 1 if target.parent.is_dir() else 2
    print(target)
    return 0
