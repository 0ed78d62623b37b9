"""The drivers' commands, in an installation by pip."""
import os
import signal
import sys
from pathlib import Path


def main() -> None:
    driver = Path(__file__).parent / "bin" / Path(sys.argv[0]).name
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which the driver would inherit
    os.environ.setdefault("LSFEM_PYTHON", sys.executable)  # for the converter of mesh formats
    os.execv(driver, [driver.name, *sys.argv[1:]])
