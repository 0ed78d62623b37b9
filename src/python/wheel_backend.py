"""Builds a wheel for pip (PEP 517), with CMake and the system's PETSc, HDF5 and pybind11.

It needs no package from an index. The wheel links to this machine's libraries, and so is for this machine alone.
CMAKE_ARGS in the environment go to CMake.
"""
import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VERSION = re.findall(r"project\(lsfem VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
INFORMATION = f"lsfem-{VERSION}.dist-info"
DEPENDENCIES = ("numpy", "h5py", "matplotlib")
METADATA = f"""Metadata-Version: 2.1
Name: lsfem
Version: {VERSION}
Summary: Least-squares spectral and finite elements
Requires-Python: >=3.10
"""
SOURCES = ("CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "docs", "include", "problems", "scripts",
           "src")


def is_hidden_from_pip(name: str) -> bool:
    """Whether the target environment has the package under another name, as Debian has h5py."""
    test = f"import importlib.metadata as m, {name}; exit(any(m.Distribution.discover(name='{name}')))"
    outside = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}  # of pip's isolation
    return subprocess.run([sys.executable, "-c", test], env=outside, capture_output=True).returncode == 0


def metadata() -> str:
    return METADATA + "".join(f"Requires-Dist: {name}\n" for name in DEPENDENCIES if not is_hidden_from_pip(name))


def install(work: Path) -> Path:
    """Returns the package's folder, which also holds the library, the drivers and the cases."""
    build, prefix = work / "build", work / "prefix"
    folders = {"BINDIR": "lsfem/bin", "LIBDIR": "lsfem/lib", "DATADIR": "lsfem/share"}
    configure = ["cmake", "-G", "Ninja", "-S", str(ROOT), "-B", str(build), "-DLSFEM_TESTS=OFF", "-DLSFEM_MODULE=ON",
                 f"-DPython_EXECUTABLE={sys.executable}", "-DLSFEM_PYTHON_FOLDER=.", f"-DCMAKE_INSTALL_PREFIX={prefix}",
                 *(f"-DCMAKE_INSTALL_{name}={folder}" for name, folder in folders.items()),
                 *shlex.split(os.environ.get("CMAKE_ARGS", ""))]
    if not shutil.which("cmake") or subprocess.run(configure).returncode:
        packages = subprocess.check_output(
            ["bash", "-c", 'source "$0" && echo "${build_packages[@]}" "${module_packages[@]}"',
             ROOT / "scripts/setup.sh"], text=True)
        sys.exit(f"lsfem: cannot configure the build. On Debian or Ubuntu, first run: apt-get install {packages}")
    subprocess.run(["cmake", "--build", build, "--target", "install", "--parallel", str(os.cpu_count())], check=True)
    return prefix / "lsfem"


def files_of(package: Path) -> dict[str, Path]:
    """A wheel holds no links, so the library is in it once, under the name that programs ask for."""
    library = "liblsfem." + VERSION.rpartition(".")[0] + ".dylib", "liblsfem.so." + VERSION.rpartition(".")[0]
    return {f"lsfem/{path.relative_to(package)}": path for path in sorted(package.rglob("*")) if path.is_file()
            and (path.name in library or package / "lib" not in path.parents) and path.name != "lsfem-plot"}


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    python = "cp{}{}".format(*sys.version_info)
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    name, record = f"lsfem-{VERSION}-{tag}.whl", []
    with tempfile.TemporaryDirectory() as work, zipfile.ZipFile(Path(wheel_directory, name), "w") as wheel:
        def add(path: str, data: bytes, mode: int = 0o100644) -> None:
            entry = zipfile.ZipInfo(path)
            entry.external_attr = mode << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
            record.append(f"{path},sha256={digest},{len(data)}\n")

        files = files_of(install(Path(work)))
        for path, source in files.items():
            add(path, source.read_bytes(), source.stat().st_mode)
        commands = [f"{source.name} = lsfem._launch:main\n" for source in files.values() if source.parent.name == "bin"]
        texts = {"METADATA": metadata(),
                 "WHEEL": f"Wheel-Version: 1.0\nGenerator: lsfem\nRoot-Is-Purelib: false\nTag: {tag}\n",
                 "entry_points.txt": "[console_scripts]\nlsfem-plot = lsfem._command:main\n" + "".join(commands)}
        for path, text in texts.items():
            add(f"{INFORMATION}/{path}", text.encode())
        add(f"{INFORMATION}/RECORD", "".join([*record, f"{INFORMATION}/RECORD,,\n"]).encode())
    return name


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: object = None) -> str:
    """Lets pip find a missing dependency before the build, and not after."""
    Path(metadata_directory, INFORMATION).mkdir()
    Path(metadata_directory, INFORMATION, "METADATA").write_text(metadata())
    return INFORMATION


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    top = f"lsfem-{VERSION}"
    with tarfile.open(Path(sdist_directory, f"{top}.tar.gz"), "w:gz") as archive, tempfile.TemporaryDirectory() as work:
        for source in SOURCES:
            archive.add(ROOT / source, f"{top}/{source}")
        archive.add(Path(work, prepare_metadata_for_build_wheel(work), "METADATA"), f"{top}/PKG-INFO")
    return f"{top}.tar.gz"
