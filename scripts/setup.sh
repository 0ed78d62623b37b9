# Sourced by scripts/run, scripts/test and .ci/run. Messages go to standard error.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)

build_packages=(g++ cmake ninja-build pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev libslepc-real-dev
  libhdf5-openmpi-dev libopenblas-dev libeigen3-dev libfmt-dev nlohmann-json3-dev libyaml-dev)
plot_packages=(python3-h5py python3-matplotlib)
test_packages=(catch2 librapidcheck-dev python3-pytest python3-meshio python3-scipy "${plot_packages[@]}")
sanitizer_packages=(clang libclang-rt-dev llvm)
build_folder=$root/build

# Makes the functions below work on the folder of this preset.
use_preset() {
  case $1 in default | ci) ;; *) build_folder=$root/build-$1 ;; esac
}

# Installs those of the given Debian packages that are missing. On other systems it only remembers them,
# for the message if the build cannot be configured.
need_packages() {
  wanted_packages+=("$@")
  [[ $(. /etc/os-release 2>/dev/null && echo "$ID ${VERSION_ID:-}") == "debian 12" ]] || return 0
  local missing=() package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  local as_root=()
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "lsfem: these packages are missing; install them as root: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "lsfem: installing missing packages: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 </dev/null
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    "${missing[@]}" >&2 </dev/null
}

# Configures with the given arguments of cmake.
configure() {
  local log
  log=$(cd "$root" && cmake "$@" 2>&1) && return
  echo "$log" >&2
  echo "lsfem: cannot configure the build. It needs what these Debian packages hold: ${wanted_packages[*]}" >&2
  rm -f "$build_folder/build.ninja"
  exit 1
}

# Builds the given targets, or all; silently if they are up to date.
build() {
  ninja -C "$build_folder" -j "$(nproc)" "$@" |
    sed -u -E '/^ninja: (Entering directory|no work to do)|Re-checking globbed/d' >&2
}

if ((EUID == 0)); then export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1; fi
