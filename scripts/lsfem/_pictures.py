"""The files of lsfem-plot, under the rule of src/io/ownership.hpp: it replaces only a picture that it drew itself.

Each picture names its maker in its metadata. The files that are read to draw one are no pictures.
"""
import errno
import os
import secrets
import shutil
from pathlib import Path

MARK = "Drawn by lsfem-plot"
# As PNG, PDF, SVG and GIF store it. A document that merely mentions the words has none of these.
STORED_MARKS = tuple(form.replace(b"@", MARK.encode()) for form in (
    b"tEXtSoftware\0@", b"/Creator (@)", b"<dc:title>@</dc:title>", b"\x21\xfe" + bytes([len(MARK)]) + b"@"))


def metadata(kind: str) -> dict[str, str]:
    """For matplotlib's `savefig`."""
    return {"Software" if kind == "png" else "Creator": MARK}


def claim(target: Path) -> None:
    """Raises OSError unless a picture may be written there."""
    if not target.exists():
        return
    content = target.read_bytes() if target.is_file() else b"no plain file"
    if content and not any(mark in content for mark in STORED_MARKS):
        raise FileExistsError(errno.EEXIST, "it is not marked as a picture of lsfem-plot; choose another name with -o, "
                                            "or move that file away")
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def write(target: Path, picture: bytes) -> None:
    """An earlier picture stays until the new one is whole. A symbolic link is followed."""
    place = Path(os.path.realpath(target))
    partial = place.with_name(f"{secrets.token_hex(8)}.part")
    try:
        partial.write_bytes(picture)
        claim(place)
        if place.exists():
            shutil.copymode(place, partial)
        partial.replace(place)
    finally:
        partial.unlink(missing_ok=True)
