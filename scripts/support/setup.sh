# shellcheck shell=bash
# Sourced by the scripts: installs what is missing, and builds. Everything here prints to stderr only.

# ---- Debian packages, by what they are needed for ----
# shellcheck disable=SC2034  # each script picks its lists
{
  BUILD_PACKAGES=(gcc g++ meson ninja-build pkg-config python3 openmpi-bin libopenmpi-dev libsuitesparse-dev
    libmetis-dev libopenblas-dev libmuparser-dev)
  TEST_PACKAGES=(cmake make locales gfortran python3-numpy python3-scipy python3-mpi4py)
  LINT_PACKAGES=(git clang-format clang-tidy libomp-dev shellcheck flake8 mypy)
  ABI_PACKAGES=(abigail-tools)
  FUZZ_PACKAGES=(afl++ libclang-rt-dev libomp-dev)
  HOST_PACKAGES=(python3-dolfinx python3-dev python3-petsc4py libpetsc-real-dev)
  PACKAGING_PACKAGES=(git xz-utils python3-mesonpy python3-pip python3-venv)
}

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$(realpath -m "${STBDDC_BUILD:-$ROOT/build}")

# Debian's modules belong to Debian's interpreter, which need not be the first on PATH.
PYTHON=/usr/bin/python3
[[ -x $PYTHON || -e /etc/debian_version ]] || PYTHON=python3

say() {
  echo "stbddc: $*" >&2
}

die() {
  say "$@"
  exit 1
}

# Runs a command, and shows its output only if it fails. It gets no input, which belongs to the program that follows.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) && return
  echo "$output" >&2
  die "failed: $*"
}

# Runs a command while no other script of this checkout does, as when mpirun starts several copies.
exclusively() {
  (
    flock 9
    "$@" 9<&-
  ) 9<"$ROOT/scripts"
}

missing_packages() {
  local package installed
  installed=$(dpkg-query --show --showformat '${Package} ${db:Status-Status}\n' "$@" 2>/dev/null) || true
  for package; do
    [[ $'\n'$installed == *$'\n'"$package installed"* ]] || echo "$package"
  done
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install_missing() {
  local missing apt=(as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  mapfile -t missing < <(missing_packages "$@" | sort -u)
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
  say "installing ${missing[*]}"
  # One unreachable source fails the update, though the others may have all that is needed.
  "${apt[@]}" update >/dev/null </dev/null || say "apt-get update failed; trying with the lists at hand"
  quietly "${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
}

# need_packages PACKAGE...   On a system without apt, the user installs the equivalents (doc/building.md).
need_packages() {
  command -v apt-get >/dev/null || return 0
  exclusively install_missing "$@"
}

configure_folder() {
  local folder=$1
  shift
  if [[ ! -f $folder/build.ninja ]]; then
    quietly meson setup "$@" "$folder" "$ROOT"
  elif [[ /var/lib/dpkg/status -nt $folder/build.ninja ]]; then
    # New packages may allow parts that were left out.
    quietly meson setup --reconfigure "$@" "$folder" "$ROOT"
  fi
}

# configure FOLDER [MESON OPTION]...
configure() {
  exclusively configure_folder "$@"
}

compile() {
  local folder=$1
  shift
  [[ $(ninja -C "$folder" -n "$@" 2>&1) != *"no work to do"* ]] || return 0
  say "building in $folder"
  quietly ninja -C "$folder" -j "$(env -u OMP_NUM_THREADS nproc)" "$@"
}

# build TARGET...   Builds these targets of Ninja, such as `all`, in $BUILD.
build() {
  configure "$BUILD"
  exclusively compile "$BUILD" "$@"
}

# run_tests FOLDER [MESON TEST OPTION]...   Ends with one line that counts the single tests.
run_tests() {
  local folder=$1 status=0
  shift
  rm -f "$folder"/meson-logs/testlog*.json
  meson test -C "$folder" --no-rebuild --print-errorlogs "$@" || status=$?
  "$PYTHON" "$ROOT/scripts/support/count_tests.py" "$folder"/meson-logs/testlog*.json || status=$?
  return "$status"
}

# run_checks FUNCTION...   Runs each up to its first failing command, goes on to the next, and fails if any did.
run_checks() {
  local check status failed=() TIMEFORMAT
  for check; do
    TIMEFORMAT="stbddc: $check took %0R s, with %0U s of user and %0S s of system time"
    # Within `if` or `||`, bash would ignore the failures inside the function.
    set +e
    time (
      set -e
      "$check"
    )
    status=$?
    set -e
    ((status == 0)) || { failed+=("$check") && say "$check FAILED"; }
  done
  ((${#failed[@]} == 0)) || die "failed: ${failed[*]}"
}
