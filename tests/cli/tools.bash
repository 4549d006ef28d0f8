# For tests that go through every tool: `for tool in $(tools); do prepare; ...`.
# shellcheck disable=SC2034,SC2154

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    gen-gp -n 40 --grid 9 --map 'exp(g)' -o readings
    nff-fit --quiet --preset paper --epochs 1 readings -o model
}

tools() {
    basename -s .c "$ROOT"/cmd/*.c
}

# Sets `command` to a quick call of $tool that reads standard input, `good` to input that it takes,
# `wrong` to input of another kind, and `outputs` to its options besides -o that name a file to write.
prepare() {
    echo "$tool"
    command=("$tool" --quiet)
    good=$BATS_FILE_TMPDIR/readings
    wrong=$BATS_FILE_TMPDIR/model
    outputs=()
    case $tool in
    gen-gp) command+=(- --field other --grid 9) ;;
    mask-sensors) command+=(--sensors 5) outputs=(--rest) ;;
    nff-check) command+=(--folds 2 -n 20) ;;
    nff-fill) outputs=(--low --high) ;;
    nff-fit) command+=(--preset paper --epochs 1) outputs=(--checkpoint) ;;
    nff-sample) command+=(-n 40) good=$wrong wrong=$BATS_FILE_TMPDIR/readings ;;
    spectra) outputs=(--modes) ;;
    esac
}

# fails_cleanly CAUSE [WRAPPER...]: the command fails, and leaves its output file alone.
fails_cleanly() {
    mkdir -p out
    echo old >out/file.svg
    refuses 1 "$@" "${command[@]}" -o out/file.svg
    [[ $(ls -A out) == file.svg && $(<out/file.svg) == old ]]
}

# traced CALLS COMMAND...: runs it, with those system calls listed in the file `trace`.
traced() {
    ASAN_OPTIONS=detect_leaks=0 strace -f --seccomp-bpf -qq -y -o trace -e trace="$1" "${@:2}"
}

# in_own_mounts SCRIPT ARGUMENT...: runs a bash script whose mounts nobody else sees.
in_own_mounts() {
    unshare --map-root-user --mount bash -ec "$1" - "${@:2}"
}

needs_own_mounts() {
    in_own_mounts 'mount -t tmpfs none .' || skip 'cannot mount in a namespace'
}
