#!/bin/bash
# Functions that size a build to the machine's memory, for install.sh and debian/cross-build to source.
# A megabyte is 1,000,000 bytes here.

# The memory that is left to the kernel and the services of a system without a desktop.
SYSTEM_MB=100

# Prints the memory limit in bytes of this process's cgroup and of each of its ancestors, one a line.
# A cgroup without a limit gives "max", a huge number or no line.
cgroup_limits() {
    local controllers group mount files file
    while IFS=: read -r _ controllers group; do
        case ,$controllers, in
            ,,) mount=/sys/fs/cgroup files=(memory.max memory.high) ;;
            *,memory,*) mount=/sys/fs/cgroup/memory files=(memory.limit_in_bytes) ;;
            *) continue ;;
        esac
        group=${group%/}
        while true; do
            for file in "${files[@]}"; do
                cat "$mount$group/$file" 2>/dev/null || true
            done
            [[ $group == /* ]] || break
            group=${group%/*}
        done
    done < <(cat /proc/self/cgroup 2>/dev/null)
}

# Prints how many megabytes a build may use. Swap does not count: a compiler that swaps to an SD card
# hardly progresses.
usable_mb() {
    local total_kib usable limit limit_mb
    total_kib=$(sed -n 's/^MemTotal: *\([0-9]*\) kB/\1/p' <<<"$(cat /proc/meminfo)")
    usable=$((total_kib * 1024 / 1000000 - SYSTEM_MB))
    for limit in $(cgroup_limits); do
        [[ $limit =~ ^[0-9]{1,15}$ ]] || continue
        # The kernel rounds a limit down to whole pages, so this rounds to the nearest megabyte.
        limit_mb=$(((limit + 500000) / 1000000))
        if ((limit_mb < usable)); then
            usable=$limit_mb
        fi
    done
    echo "$usable"
}

# usage: count_jobs MEGABYTES_PER_JOB
# Prints how many compilers fit in the memory at once: at least one, and at most one for each core.
count_jobs() {
    local jobs=$(($(usable_mb) / $1)) cores
    cores=$(nproc)
    if ((jobs > cores)); then
        jobs=$cores
    fi
    echo $((jobs > 1 ? jobs : 1))
}
