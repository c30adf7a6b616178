#!/bin/bash
# Builds and installs paneld on Debian or a relative; see `usage` below and docs/building.md.
# Given a package, this script needs no other file of the repository.

# `sh install.sh` works too.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail

# The memory that one compiler job needs with the release profile, and with the low-memory profile.
RELEASE_JOB_MB=1200
LOW_MEMORY_JOB_MB=750
# Roughly the processor time of a first build with each, on the AMD EPYC that docs/building.md names.
RELEASE_MINUTES=9
LOW_MEMORY_MINUTES=15
# The Rust that rustup installs if Debian has none that is new enough. It is the one that CI uses.
RUSTUP_RUST=1.95.0
BUILD_TOOLS=(build-essential ca-certificates debhelper)
CONFIGURATION=/etc/paneld/paneld.toml

usage() {
    cat <<'END'
usage: ./install.sh [PACKAGE.deb]

Builds paneld's Debian package, installs it, and starts `panelctl setup`. Given a package, it
installs that instead of building one. Run it again after a failure, or to upgrade.
END
}

heading() { printf '\n== %s\n' "$*"; }
warn() { printf 'install.sh: %s\n' "$*" >&2; }

# Prints each argument as a line of an error message, and exits with status 1.
fail() {
    warn "$1"
    (($# == 1)) || printf '%s\n' "${@:2}" >&2
    exit 1
}

has_command() { command -v "$1" >/dev/null; }
has_terminal() { [[ -t 0 && -t 1 ]]; }
is_root() { [[ $(id -u) == 0 ]]; }
is_installed() { [[ $(dpkg-query -W -f '${Status}' "$1" 2>/dev/null) == *'ok installed' ]]; }

# usage: is_at_least VERSION MINIMUM
is_at_least() { [[ $1 == [0-9]* ]] && printf '%s\n' "$2" "$1" | sort --version-sort --check=quiet; }

## Root and apt

as_root() {
    if is_root; then "$@"; else sudo "$@"; fi
}

# usage: ask_for_root STEP...
# Lists the steps that run as root, together with those of every installation, and then checks that
# sudo works. A user who may not use sudo thus finds out before the build.
ask_for_root() {
    echo "As root, this script will:"
    printf '  - %s\n' "finish any interrupted installation (dpkg --configure -a), and update apt's lists" "$@" \
        "install paneld with apt-get, which starts or restarts its service and keeps its configuration" \
        "start \`panelctl setup\`, unless a display is configured already"
    as_root true || fail "sudo did not grant root, so nothing was changed." \
        "Run this script in a terminal as a user who may use sudo, or as root."
}

# sudo forgets a password during a long build, and its next prompt could time out before the user
# returns. This prompt does not.
ask_for_root_again() {
    if is_root || sudo -n true 2>/dev/null; then
        return
    fi
    if has_terminal; then
        read -r -p "The package is built. Press Enter to install it; sudo will ask for your password again. " || true
    fi
    sudo true || fail "the package is built, but sudo did not grant root to install it." \
        "Run ./install.sh again, which will not compile it again."
}

# Runs apt-get or dpkg as root, and retries for as long as another program holds one of their locks.
# apt's own option for this covers neither `apt-get update` nor dpkg.
when_unlocked() {
    local errors status has_told=''
    while true; do
        status=0
        # The command's stdout goes to ours, and its stderr into the variable.
        { errors=$(as_root env DEBIAN_FRONTEND=noninteractive LC_ALL=C "$@" 2>&1 >&3) || status=$?; } 3>&1
        if ((status == 0)) || ! grep -qE 'Could not get lock|locked by another process' <<<"$errors"; then
            [[ -z $errors ]] || echo "$errors" >&2
            return "$status"
        fi
        [[ $has_told ]] || echo "Waiting for another package manager to finish. Ctrl-C stops this script."
        has_told=yes
        sleep 3
    done
}

# Neither failure is fatal here. Installing may repair a broken package, and may need no download.
prepare_apt() {
    heading "Preparing apt"
    when_unlocked dpkg --force-confdef --force-confold --configure -a ||
        warn "dpkg could not finish an earlier installation; continuing."
    when_unlocked apt-get update -qq || warn "apt could not update all of its lists; continuing with the old ones."
}

# Installs packages without a question. It removes no package, and keeps changed configuration files.
apt_install() {
    when_unlocked apt-get install --yes --fix-broken --no-remove \
        -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold "$@" ||
        fail "apt-get failed, for the reason above. Correct that, and run this script again."
}

## Rust

# Sets `builder` to the user who compiles, and `builder_home`. Root builds as the owner of the source
# folder, so that `sudo ./install.sh` runs no compiler as root and leaves no files of root's there.
choose_builder() {
    builder=$(id -un)
    builder_home=${HOME:-}
    local owner entry
    owner=$(stat -c %U .)
    if is_root && [[ $owner != root ]] && entry=$(getent passwd "$owner"); then
        builder=$owner
        builder_home=$(cut -d : -f 6 <<<"$entry")
    fi
}

as_builder() {
    if [[ $builder == "$(id -un)" ]]; then "$@"; else runuser -u "$builder" -- "$@"; fi
}

# Prints the Rust target of this system's programs, or nothing for an unusual system. dpkg decides,
# because `uname -m` says aarch64 on a 32-bit system with a 64-bit kernel.
rust_host() {
    case $architecture:$(uname -m) in
        arm64:*) echo aarch64-unknown-linux-gnu ;;
        armhf:armv6*) echo arm-unknown-linux-gnueabihf ;;
        armhf:*) echo armv7-unknown-linux-gnueabihf ;;
        amd64:*) echo x86_64-unknown-linux-gnu ;;
        i386:*) echo i686-unknown-linux-gnu ;;
    esac
}

# Succeeds if the folder $1 has a cargo and a rustc that start, are new enough, and compile for this system.
has_good_rust() {
    local program description
    for program in cargo rustc; do
        [[ -x $1/$program ]] || return 1
        description=$(as_builder env RUSTUP_AUTO_INSTALL=0 "$1/$program" -vV 2>/dev/null) || return 1
        is_at_least "$(sed -n 's/^release: //p' <<<"$description")" "$minimum_rust" || return 1
    done
    local host wanted
    host=$(sed -n 's/^host: //p' <<<"$description")
    wanted=$(rust_host)
    # A compiler for ARMv6 suits an ARMv7 system too.
    [[ -z $wanted || $host == "$wanted" || $host == "${wanted/armv7/arm}" ]]
}

# Sets `rust_folder` to the first folder that has a good Rust, or fails. rustup's usual folder is
# searched too, since it is not on the PATH under sudo.
find_rust() {
    local folders
    IFS=: read -r -a folders <<<"$PATH"
    folders+=("$builder_home/.cargo/bin" "$PWD/target/rust/toolchains/$RUSTUP_RUST-$(rust_host)/bin")
    for rust_folder in "${folders[@]}"; do
        if has_good_rust "$rust_folder"; then
            return
        fi
    done
    rust_folder=''
    return 1
}

# Succeeds if apt offers a cargo-web that is new enough, and can install it without removing anything.
# The package conflicts with Debian's cargo, rustc and rustup.
can_use_debian_rust() {
    local version
    version=$(LC_ALL=C apt-cache policy cargo-web | sed -n 's/^ *Candidate: \([0-9]*:\)\?//p')
    is_at_least "$version" "$minimum_rust" && apt-get install --simulate --no-remove cargo-web &>/dev/null
}

# Installs Rust into target/rust, which leaves the user's own rustup and shell profile as they are.
install_rust_with_rustup() {
    local host folder=$PWD/target/rust
    host=$(rust_host)
    [[ $host ]] || fail "this script cannot get Rust for $architecture." \
        "Install Rust $minimum_rust or later, and run it again."
    has_command curl || apt_install --no-install-recommends curl
    # An interrupted download is not worth keeping.
    as_builder rm -rf "$folder"
    as_builder mkdir -p "$folder"
    as_builder curl --proto '=https' --fail --location --retry 3 --output "$folder/rustup-init" \
        "https://static.rust-lang.org/rustup/dist/$host/rustup-init" ||
        fail "rustup could not be downloaded. Check the network, and run this script again."
    as_builder chmod +x "$folder/rustup-init"
    as_builder env RUSTUP_HOME="$folder" CARGO_HOME="$folder" RUSTUP_INIT_SKIP_PATH_CHECK=yes \
        "$folder/rustup-init" -y --no-modify-path --profile minimal \
        --default-host "$host" --default-toolchain "$RUSTUP_RUST" ||
        fail "rustup could not install Rust $RUSTUP_RUST. Check the network and the disk, and run this script again."
}

install_rust() {
    heading "Getting Rust $minimum_rust or later"
    if can_use_debian_rust; then
        apt_install --no-install-recommends cargo-web rustc-web
        if find_rust; then
            return
        fi
    fi
    echo "apt has no suitable Rust, so rustup will put one into target/rust."
    install_rust_with_rustup
    find_rust || fail "the Rust that rustup installed does not run here." \
        "Install Rust $minimum_rust or later, and run this script again."
}

## Building

# Sets `jobs`, `build_options` and `reference_minutes` from the memory, or refuses to build.
plan_build() {
    # shellcheck source=debian/memory.sh
    source debian/memory.sh
    local memory
    memory=$(usable_mb)
    ((memory >= LOW_MEMORY_JOB_MB)) ||
        fail "the build needs $LOW_MEMORY_JOB_MB MB of memory, as on a board with 1 GB, and can have only $memory MB here." \
            "Make the package on another computer, in one of these ways (see docs/building.md):" \
            "  with Docker:             docker build --output packages ." \
            "  on Debian 12 on x86-64:  debian/cross-build $architecture" \
            "or download it from a release, if there is one. Copy it here, and run:" \
            "  ./install.sh paneld_*_$architecture.deb"

    jobs=${CARGO_BUILD_JOBS:-$(count_jobs "$RELEASE_JOB_MB")}
    [[ $jobs =~ ^[1-9][0-9]*$ ]] || fail "CARGO_BUILD_JOBS is \"$jobs\"; set it to a number from 1 up, or unset it."
    echo "The build can use $memory MB of memory, and will run $jobs job(s) at a time."
    build_options=(--no-lintian)
    reference_minutes=$RELEASE_MINUTES
    if ((memory < RELEASE_JOB_MB)); then
        build_options+=(--low-memory)
        reference_minutes=$LOW_MEMORY_MINUTES
        echo "It will use compiler settings that need less memory. Close other programs, such as a browser."
    fi
}

# Prints a guess at how many times slower one core is than one of the reference machine's.
core_slowdown() {
    case $architecture:$(cat /proc/cpuinfo) in
        amd64:*) echo 1 ;;
        *'CPU part'*': 0xd0b'*) echo 3 ;;  # Cortex-A76, as in a Pi 5
        *'CPU part'*': 0xd08'*) echo 8 ;;  # Cortex-A72, as in a Pi 4
        *'CPU part'*': 0xd03'*) echo 20 ;; # Cortex-A53, as in a Pi 3
        *'CPU part'*': 0xc07'*) echo 35 ;; # Cortex-A7, as in a Pi 2
        *) echo 10 ;;
    esac
}

print_time_estimate() {
    # About a quarter of the work cannot run in parallel.
    local minutes=$((reference_minutes * $(core_slowdown) * (jobs + 3) / (4 * jobs))) duration
    if ((minutes < 90)); then
        duration="$(((minutes + 4) / 5 * 5)) minutes"
    else
        duration="$(((minutes + 30) / 60)) hours"
    fi
    echo "A first build may take about $duration. That is a rough estimate: it has never been timed on a Pi."
    echo "If it is interrupted, run this script again, and it will continue."
}

# Refuses at once if the build could not work in this folder or on this system.
check_source_folder() {
    [[ -f Cargo.toml && -f debian/build ]] || fail "$PWD does not hold paneld's source." \
        "Run the install.sh in a clone of the repository, or name a package: ./install.sh PACKAGE.deb"
    # debian/build uses options that dpkg 1.21 introduced.
    is_at_least "$(dpkg-query -W -f '${Version}' dpkg)" 1.21 ||
        fail "this system is too old. paneld needs Debian 12 (bookworm) or later, or a relative of that age."
    local folder
    for folder in . debian target; do
        [[ ! -e $folder ]] || as_builder test -w "$folder" || fail "$builder cannot write to $PWD/$folder." \
            "Run: sudo chown -R $builder $(printf %q "$PWD")"
    done
}

# Builds the packages, and sets `packages` to the files to install.
build_packages() {
    cd "$(dirname "$(readlink -f "$0")")"
    choose_builder
    check_source_folder
    minimum_rust=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
    plan_build
    print_time_estimate

    local tool missing_tools=() steps=()
    for tool in "${BUILD_TOOLS[@]}"; do
        is_installed "$tool" || missing_tools+=("$tool")
    done
    ((${#missing_tools[@]} == 0)) || steps+=("install the build tools: ${missing_tools[*]}")
    find_rust || steps+=("install Rust (cargo-web and rustc-web), or else curl, to fetch rustup")
    echo "The compiler will run as $builder."
    ask_for_root "${steps[@]}"

    prepare_apt
    ((${#missing_tools[@]} == 0)) || apt_install --no-install-recommends "${missing_tools[@]}"
    [[ $rust_folder ]] || install_rust

    heading "Building with the Rust in $rust_folder"
    as_builder env PATH="$rust_folder:$PATH" CARGO="$rust_folder/cargo" RUSTC="$rust_folder/rustc" \
        CARGO_BUILD_JOBS="$jobs" debian/build "${build_options[@]}" ||
        fail "the build failed, for the reason above. Run this script again to continue it." \
            "If a compiler was killed (SIGKILL), the memory ran out: stop other programs first."

    local version
    version=$(sed -n '1s/.*(\(.*\)).*/\1/p' debian/changelog)
    packages=("target/packages/paneld_${version}_$architecture.deb")
    if is_installed python3-paneld; then
        packages+=("target/packages/python3-paneld_${version}_all.deb")
    fi
    ask_for_root_again
}

## Installing

# Refuses the file $1 unless it is paneld's package for this machine.
check_package() {
    [[ -f $1 && -r $1 ]] || fail "$1 is not a file that can be read."
    local file name built_for wanted="paneld_*_$architecture.deb"
    file=$(readlink -f "$1")
    # Unpacking finds a file that was cut short, which reading its header would not.
    dpkg-deb --extract "$file" "$staging/contents" 2>/dev/null ||
        fail "$1 is not a Debian package, or is damaged. Copy or download it again."
    name=$(dpkg-deb --field "$file" Package)
    [[ $name == paneld ]] || fail "$1 is the package $name. Name the file $wanted instead."
    built_for=$(dpkg-deb --field "$file" Architecture)
    [[ $built_for == "$architecture" ]] ||
        fail "$1 is for $built_for, but this system is $architecture. Name the file $wanted instead."

    # An armhf package that was built on a later Pi is for ARMv7, and dies of SIGILL on a Zero.
    if [[ $(uname -m) == armv6* ]]; then
        local status=0
        { "$staging/contents/usr/bin/paneld" --version; } &>/dev/null || status=$?
        ((status != 128 + 4)) || fail "$1 needs a newer processor than this board's ARMv6." \
            "Use the armhf package from Docker or debian/cross-build (see docs/building.md)."
    fi
}

install_packages() {
    heading "Installing paneld"
    # apt reads a package as the user _apt, who cannot enter a home folder, and takes an argument for
    # a file only if it has a slash and ends in .deb. So it gets copies.
    local package copy copies=()
    chmod 755 "$staging"
    for package in "${packages[@]}"; do
        copy=$staging/package-${#copies[@]}.deb
        install -m 644 -- "$package" "$copy"
        copies+=("$copy")
    done
    # A newer build may have the same version number, and a package that the user names may be older.
    apt_install --reinstall --allow-downgrades "${copies[@]}"
}

# Succeeds if the configuration has more than comments, which is all that the packaged one has.
is_configured() { as_root grep -qsE '^[[:space:]]*[^#[:space:]]' "$CONFIGURATION"; }

start_setup() {
    local command='sudo panelctl setup'
    has_command sudo || command='panelctl setup'
    heading "paneld is installed"
    if is_configured; then
        echo "Your configuration in $CONFIGURATION was kept. To add or change a display, run: $command"
    elif ! panelctl setup --help &>/dev/null; then
        echo "This version has no \`panelctl setup\`. Describe your display in $CONFIGURATION."
    elif has_terminal; then
        echo "Starting \`$command\`, which you can run again at any time."
        as_root panelctl setup
    else
        echo "To set up a display, run this in a terminal: $command"
    fi
}

main() {
    case $#:${1:-} in
        1:-h | 1:--help) usage && exit ;;
        0: | 1:[!-]*) ;;
        *:*.deb)
            warn "name one package, not $#. If a pattern matches several versions, delete the old ones."
            usage >&2 && exit 2
            ;;
        *) usage >&2 && exit 2 ;;
    esac
    if ! has_command apt-get || ! has_command dpkg; then
        fail "this script needs apt, as on Raspberry Pi OS, Debian or Ubuntu." \
            "docs/building.md says how to install paneld without a package."
    fi
    if is_root; then
        # `su` keeps the user's PATH, which lacks runuser and programs that dpkg needs.
        PATH=$PATH:/usr/sbin:/sbin
    elif ! has_command sudo; then
        fail "installing needs root, and this system has no sudo." \
            "Become root with \`su\`, and run this script again."
    fi
    architecture=$(dpkg --print-architecture)
    staging=$(mktemp -d)
    trap 'rm -rf "$staging"' EXIT

    if (($#)); then
        check_package "$1"
        packages=("$1")
        ask_for_root
        prepare_apt
    else
        build_packages
    fi
    install_packages
    start_setup
}

main "$@"
