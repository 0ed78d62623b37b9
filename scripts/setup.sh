# Sourced by scripts/run, scripts/test and .ci/run. Messages go to standard error.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)

build_packages=(g++ cmake ninja-build pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev libslepc-real-dev
  libhdf5-openmpi-dev libopenblas-dev libeigen3-dev libfmt-dev nlohmann-json3-dev libyaml-dev libicu-dev liblapacke-dev)
plot_packages=(python3-h5py python3-matplotlib)
converter_packages=(python3-h5py python3-numpy)
module_packages=(pybind11-dev python3-dev "${plot_packages[@]}")
test_packages=(catch2 librapidcheck-dev gmsh python3-pytest python3-meshio python3-scipy python3-mpi4py "${module_packages[@]}")
sanitizer_packages=(clang libclang-rt-dev llvm)
build_folder=$root/build

# Packages are installed on Debian from 12 and on Ubuntu from 24.04. They belong to the system's own Python.
system=$(. /etc/os-release 2>/dev/null && echo "${ID:-} ${VERSION_ID:-99}" || true)
case $system in
  "debian 1"[2-9] | "debian "[2-9]? | "ubuntu 2"[4-9].* | "ubuntu "[3-9]?.*) has_packages=true python=/usr/bin/python3 ;;
  *) has_packages=false python=$(command -v python3 || echo python3) ;;
esac
# Catch2's package has been renamed.
case $system in "debian 12" | "ubuntu 24."*) ;; *) test_packages[0]=libcatch2-dev ;; esac
module_options=(-DLSFEM_MODULE=ON "-DPython_EXECUTABLE=$python")

# Makes the functions below work on the folder of this preset.
use_preset() {
  case $1 in default | ci) ;; *) build_folder=$root/build-$1 ;; esac
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local log
  log=$("$@" 2>&1 </dev/null) && return
  echo "$log" >&2
  return 1
}

# Installs those of the given Debian packages that are missing. On other systems it only remembers them,
# for the message if the build cannot be configured.
need_packages() {
  wanted_packages+=("$@")
  $has_packages || return 0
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
  echo "lsfem: installing ${missing[*]}" >&2
  quietly "${as_root[@]}" apt-get update &&
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      "${missing[@]}" && return
  echo "lsfem: cannot install the packages" >&2
  exit 1
}

# Installs what it takes to read the meshes that these arguments name, also in files of options or in scripts.
need_mesh_packages() {
  local words=("$@") word before=
  for word in "$@"; do
    if [[ -f $word && $before == -options_file* ]]; then words+=("$(tr -d '\0' <"$word")"); fi
    if [[ -f $word && $word == *.py ]]; then words+=("$(grep -oE "\.[[:alpha:]]+[\"']" "$word" || true)"); fi
    before=$word
  done
  local text end="([\"'[:space:]]|$)"
  text=$(printf '%s\n' "${words[@],,}" | sed -E 's/(^|[[:space:]])#.*//')
  if [[ $text =~ \.(step|stp|geo)$end ]]; then need_packages gmsh "${converter_packages[@]}"; fi
  if [[ $text =~ \.(inp|r?med)$end ]]; then need_packages "${converter_packages[@]}"; fi
  if [[ $text =~ \.(meshb?|vtu|xdmf|xmf)$end ]]; then need_packages python3-meshio "${converter_packages[@]}"; fi
}

# Configures with the given arguments of cmake.
configure() {
  [[ -f $build_folder/build.ninja ]] || echo "lsfem: configuring ${build_folder##*/}/" >&2
  (cd "$root" && quietly cmake "$@") && return
  echo "lsfem: cannot configure the build. It needs what these Debian packages hold: ${wanted_packages[*]}" >&2
  rm -f "$build_folder/build.ninja"
  exit 1
}

# Reads ninja's output. Prints one line if there is work to do, which on a terminal counts the steps; and all else
# that ninja says if it fails.
show_progress() {
  local line rest=() is_shown=false
  while IFS= read -r line; do
    if [[ ! $line =~ ^\[([0-9]+)/([0-9]+)\]\ (.*) ]]; then
      rest+=("$line")
    elif [[ ${BASH_REMATCH[3]} != Re-* ]]; then
      if [[ -t 2 ]]; then
        printf '\rlsfem: building, step %s of %s' "${BASH_REMATCH[1]}" "${BASH_REMATCH[2]}"
      elif ! $is_shown; then
        printf 'lsfem: building, in %s steps' "${BASH_REMATCH[2]}"
      fi
      is_shown=true
    fi
  done
  if $is_shown; then echo; fi
  if [[ ${rest[-1]} == "lsfem: the build has failed" ]]; then printf '%s\n' "${rest[@]}" && return 1; fi
}

# Builds the given targets, or all; silently if they are up to date.
build() {
  { NINJA_STATUS='[%f/%t] ' ninja -C "$build_folder" -j "$(nproc)" "$@" 2>&1 </dev/null ||
    echo "lsfem: the build has failed"; } | show_progress >&2
}

# For Open MPI 4 and 5, which other launchers ignore: allow more ranks than cores, and add nothing to our messages.
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_orte_execute_quiet=1
export PRTE_MCA_rmaps_default_mapping_policy=${PRTE_MCA_rmaps_default_mapping_policy:-:oversubscribe}
export PRTE_MCA_prte_execute_quiet=1
if ((EUID == 0)); then export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1; fi
