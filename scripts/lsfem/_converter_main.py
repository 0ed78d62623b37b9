"""What the library starts to convert a file: `python3 _converter_main.py FILE [SIZE]` writes a Gmsh file.

Before that file come lines that start with "note: " or "warning: "; or in its place, one with "error: ".
"""
import importlib
import os
import signal
import sys

SYSTEM_PYTHON = "/usr/bin/python3"  # Debian's packages belong to it, and it may not be first on the path


def main(path: str, size: str | None = None) -> int:
    for name in list(os.environ):
        if name.startswith(("OMPI_", "PMIX_", "PMI_")):  # or h5py and gmsh might take themselves for a rank
            del os.environ[name]
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    sys.dont_write_bytecode = True
    for number in (signal.SIGINT, signal.SIGTERM):  # end quietly, with gmsh and its files gone
        signal.signal(number, lambda *_: sys.exit(1))
    try:
        converter = importlib.import_module("lsfem._converter")
        sys.stdout.buffer.write(converter.convert(path, None if size is None else float(size)))
        return 0
    except ModuleNotFoundError as error:
        if sys.executable != SYSTEM_PYTHON and os.path.exists(SYSTEM_PYTHON) and "LSFEM_PYTHON" not in os.environ:
            os.execv(SYSTEM_PYTHON, [SYSTEM_PYTHON, *sys.argv])
        cause = (f"reading this format needs the Python package {error.name}, which {sys.executable} lacks; "
                 f"install it with apt-get install python3-{error.name}, or with pip")
    except MemoryError:
        cause = "the mesh is too large to read here"
    except Exception as error:  # readers of damaged files raise all kinds
        is_ours = type(error).__module__.startswith("lsfem")
        cause = str(error) if is_ours else f"the file is damaged, or not of the format that its name says: {error!r}"
    sys.stdout.buffer.write(f"error: {' '.join(cause.split())[:1000]}\n".encode(errors="replace"))
    return 2


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
