# shellcheck shell=bash
# What the scripts share. They source it, and then stand in the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1
PATH=$PATH:/usr/sbin:/sbin

build_packages=(gcc libc6-dev meson ninja-build pkg-config libjansson-dev libmicrohttpd-dev
    libmodbus-dev libpaho-mqtt-dev libprotobuf-c-dev libsqlite3-dev libsystemd-dev libyaml-dev
    protobuf-c-compiler)

# Debian's Python packages are for this interpreter, whatever comes first on PATH.
# shellcheck disable=SC2034 # used by the scripts
python=/usr/bin/python3

die() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

# Installs those of the named Debian packages that are missing, and says so.
need_packages() {
    local missing=() package as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. Install the like of these yourself: $*" >&2
        return
    fi
    for package; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    echo "Installing Debian packages: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "run this as root first: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update || echo "The package lists could not be updated; trying with the old ones." >&2
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null ||
        die "the packages could not be installed"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output" >&2
    return 1
}

failed_steps=()

# Usage: step NAME COMMAND...   A failure does not stop the later steps; conclude reports it.
step() {
    echo "${0##*/}: $1"
    "${@:2}" || failed_steps+=("$1;")
}

conclude() {
    local names=${failed_steps[*]}
    [[ -z $names ]] || die "FAILED: ${names%;}"
    echo "${0##*/}: all passed in $SECONDS s"
}

# Usage: build DIRECTORY [MESON OPTION...]
build() {
    local directory=$1 again=()
    shift
    need_packages "${build_packages[@]}"
    echo "Building in $directory"
    [[ -f $directory/build.ninja ]] && again=(--reconfigure)
    quietly meson setup "${again[@]}" "$directory" "$@" || die "the build could not be configured"
    quietly ninja -C "$directory" || die "the build failed"
}
