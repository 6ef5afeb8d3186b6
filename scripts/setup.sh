# shellcheck shell=bash
# Sourced by the other scripts, from the top of the checkout: installs what is missing, and builds.

build_packages=(
  g++ make cmake ninja-build ccache pkg-config
  libsuitesparse-dev libeigen3-dev libopenblas-openmp-dev libhwy-dev
  libfast-float-dev libfmt-dev nlohmann-json3-dev libcli11-dev doctest-dev
  zlib1g-dev libbz2-dev liblzma-dev libzstd-dev libdeflate-dev libopenmpi-dev openmpi-bin
)
# shellcheck disable=SC2034
test_packages=(
  python3-dev python3-venv git file dpkg-dev liblinear-tools locales bzip2 xz-utils zstd doxygen
)
# shellcheck disable=SC2034
lint_packages=(clang-format clang-tidy libomp-dev shellcheck)

cores=$(getconf _NPROCESSORS_ONLN)
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$cores}

say() { printf '\n== %s\n' "$*" >&2; }

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]; }

# install_packages PACKAGE...: these, and those that the build needs.
install_packages() {
  local wanted=("${build_packages[@]}" "$@") missing=() package
  if ! command -v apt-get >/dev/null; then
    say "There is no apt here. If a step fails, install what Debian calls: ${wanted[*]}"
    return
  fi
  for package in "${wanted[@]}"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q)
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      say "There is no sudo here. As root, run: apt-get install ${missing[*]}"
      exit 1
    fi
    apt=(sudo "${apt[@]}")
  fi
  say "Installing with apt: ${missing[*]}"
  "${apt[@]}" update || say "Some package lists could not be refreshed; trying those at hand"
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

# Sets GRNM_PYTHON to the interpreter of build/venv, unless it names one already.
install_python_packages() {
  [[ -z ${GRNM_PYTHON:-} ]] || return 0
  export GRNM_PYTHON=$PWD/build/venv/bin/python
  if ! cmp -s scripts/requirements.txt build/venv/requirements.txt; then
    say "Installing with pip, into build/venv: $(grep -v '^#' scripts/requirements.txt | xargs)"
    python3 -m venv build/venv
    "$GRNM_PYTHON" -m pip install -q --disable-pip-version-check -r scripts/requirements.txt
    cp scripts/requirements.txt build/venv/
  fi
}

# The library is built again for each wheel and each subproject; the cache makes that quick.
use_ccache() { if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache; fi; }

# configure PRESET
configure() {
  use_ccache
  cmake --preset "$1" --log-level=WARNING ${GRNM_PYTHON:+"-DGRNM_PYTHON=$GRNM_PYTHON"} >/dev/null
}

# build PRESET [TARGET]
build() {
  say "Building in build/$1"
  configure "$1"
  cmake --build --preset "$1" --parallel "$jobs" --target "${2:-all}"
}
