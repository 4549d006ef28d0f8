#!/usr/bin/env bats
# Threads and memory. `make test-openblas` runs this on each build of OpenBLAS.
# shellcheck disable=SC2016,SC2154
load common
load records
load tools

# same_on_any_threads COMMAND...: one result, no word, and no more threads than asked for.
same_on_any_threads() {
    for threads in 1 2 256; do
        traced clone,clone3 "$@" --threads $threads >"out$threads" 2>log
        cmp out1 "out$threads"
        diff /dev/null log
        (($(grep -c CLONE_THREAD trace) < threads))
    done
}

@test "every tool gives the same bytes on any number of threads" {
    for tool in $(tools); do
        prepare
        [[ $("$tool" --help=words) == *--threads* ]] || continue
        same_on_any_threads bash -c 'exec "$@" <"$0"' "$good" "${command[@]}"
    done
}

@test "so does work on matrices that BLAS would share out" {
    gen-gp -n 6 --domain 0:1,0:1 --grid 7x7 -o plane
    gen-gp -n 60 | mask-sensors >line
    same_on_any_threads nff-fit -q line
    nff-fit -q plane -o model
    gen-gp -n 1 --domain 0:1,0:1 --grid 15x15 -o dense
    same_on_any_threads nff-sample model --given dense -n 200
    gen-gp -n 400 --grid 300 --kernel matern12 -o draws
    same_on_any_threads spectra draws
}

@test "so does a sparse factorisation that CHOLMOD would share out" {
    network 60 1 --grid 12x12 | nff-cat --csv | persist 0.9 | dated | rows 'sin(NR * NR) > -0.3' >gappy.csv
    nff-fit -q gappy.csv -o model
    same_on_any_threads nff-fill -q --model model gappy.csv
}

# Prints the cores allowed to each thread of a tool at work, once the wrapper has started it.
cores_of_threads() {
    rm -f pipe
    mkfifo pipe
    "$@" bash -c 'echo $$ >pid; exec nff-sample -n 1e9 "$0"' "$BATS_FILE_TMPDIR/model" >pipe 3>&- &
    { head -c 2000000 >/dev/null && grep -h Cpus_allowed_list "/proc/$(<pid)"/task/*/status; } <pipe
    wait $! || true
}

@test "OpenMP's settings choose the number of threads, and bind none" {
    own=$(grep Cpus_allowed_list /proc/self/status)
    for binding in OMP_PROC_BIND=true OMP_PLACES=cores GOMP_CPU_AFFINITY=0; do
        cores_of_threads env OMP_NUM_THREADS=3 "$binding" >cores
        printf '%s\n' "$own" "$own" "$own" | diff - cores
    done
}

@test "a container's CPU quota sets the number of threads" {
    needs_own_mounts
    grep -q '^0::' /proc/self/cgroup || skip 'needs version 2 of control groups'
    mkdir groups
    echo '50000 100000' >groups/cpu.max
    unset OMP_NUM_THREADS
    cores_of_threads in_own_mounts 'mount --bind groups /sys/fs/cgroup; exec "$@"' >cores
    (($(wc -l <cores) == 1))
}

# runs_or_says_so KILOBYTES COMMAND...: under that cap it writes what whole.svg holds, or names the cause.
runs_or_says_so() {
    local status=0
    rm -f out.svg
    (ulimit -v "$1" && exec timeout -s KILL 20 "${@:2}" -o out.svg 2>log) || status=$?
    echo "$1: exit $status: $(<log)"
    case $status in
    0) cmp out.svg whole.svg ;;
    1) [[ ! -e out.svg ]] && grep -q 'out of memory' log ;;
    *) (($1 < 60000)) && grep -q 'error while loading shared libraries' log ;;
    esac
}

@test "under a memory cap a tool runs, or says that it is out of memory" {
    [[ $(ldd "$(command -v stats)") != *asan* ]] || skip 'ASan maps terabytes'
    for tool in $(tools); do
        prepare
        "${command[@]}" -o whole.svg <"$good"
        for cap in 50000 60000 100000 150000 200000 400000 1100000; do
            OMP_NUM_THREADS=4 runs_or_says_so $cap "${command[@]}" <"$good"
        done
        [[ -e out.svg ]]
        (ulimit -v 150000 && timeout -s KILL 20 "$tool" --version)
    done
    gen-gp -n 60 | mask-sensors >line
    nff-fit line -o whole.svg
    for cap in 150000 250000 1100000; do
        runs_or_says_so $cap nff-fit line --threads 4
    done
    [[ -e out.svg ]]
}

# Just above the size of the libraries, the heap would leave the stack no room to grow.
@test "a tool has all its stack before it reads" {
    mkfifo pipe
    nff-fit pipe -o model 2>log &
    exec {writer}>pipe
    between 512 "$(awk '$1 == "VmStk:" { print $2 }' /proc/$!/status)" 8192
    exec {writer}>&-
    wait $! || grep -q 'empty input' log
}
