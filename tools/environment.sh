# Sourced by ./reproduce and ./run-tests, in the project's folder: makes .venv ready, unless it is.

. tools/install.sh

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 2
}

usable() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1
}

# CPUINFO lets a test stand in for another processor.
check_platform() {
    case $(uname -sm) in
    "Darwin arm64") ;;
    "Linux x86_64")
        cpuinfo=${CPUINFO:-/proc/cpuinfo}
        [ ! -r "$cpuinfo" ] || grep -qw avx2 "$cpuinfo" ||
            fail "Netgen's wheel needs a processor with AVX2, and this one (or its virtual machine) lacks it"
        ;;
    Linux*) fail "NGSolve has no wheel for Linux on $(uname -m); use x86-64 Linux or a Mac with Apple Silicon" ;;
    Darwin*) fail "llvmlite has no wheel for Intel Macs, or for Rosetta; use Apple Silicon natively, or x86-64 Linux" ;;
    MINGW* | MSYS* | CYGWIN*) fail "on Windows, run this inside WSL (https://learn.microsoft.com/windows/wsl/install)" ;;
    *) fail "NGSolve has no wheel for $(uname -s); use x86-64 Linux or a Mac with Apple Silicon" ;;
    esac
}

find_python() {
    if [ -n "${PYTHON:-}" ]; then
        usable "$PYTHON" || fail "PYTHON is $PYTHON, but Python 3.11 or newer is needed"
        python=$PYTHON
        return
    fi
    # The versions for which every pinned package has a wheel come first.
    for python in python3.13 python3.12 python3.11 python3 python; do
        usable "$python" && return
    done
    fail "Python 3.11 or newer is needed, and none is on the PATH.
Install it (https://www.python.org/downloads/), or name it: PYTHON=/path/to/python3 $0"
}

# Not half made, and not moved or copied here: its scripts would still start the old folder's Python.
reusable() {
    [ ! -e .venv/unfinished ] && usable .venv/bin/python && grep -qsF "$(pwd -P)/.venv/" .venv/bin/pip
}

set_up() {
    check_platform
    if ! reusable; then
        find_python
        # This Python may be the one in .venv, which is about to be emptied.
        python=$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')
        "$python" -m venv --clear .venv ||
            fail "$python cannot make a virtual environment; on Debian and Ubuntu, install python3-venv"
    fi
    echo "Installing the pinned packages into .venv, once." >&2
    rm -f .venv/ready
    touch .venv/unfinished
    install_into .venv -r requirements.txt -e . >&2 ||
        fail "the packages could not be installed; fix the cause above, and repeat the command"
    .venv/bin/python -m compileall -q ieq_ngs
    echo "$wanted" >.venv/ready
    rm .venv/unfinished
}

wanted=$({ cat requirements.txt pyproject.toml && pwd -P; } | cksum)
{
    # A second launcher waits for the first.
    if command -v flock >/dev/null; then flock 9 2>/dev/null || true; fi
    if [ "$(cat .venv/ready 2>/dev/null)" != "$wanted" ] || ! usable .venv/bin/python; then set_up; fi
} 9<tools/environment.sh
