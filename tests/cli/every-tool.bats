#!/usr/bin/env bats
# What every tool promises.
load common

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    gen-gp -n 40 --grid 9 --map 'exp(g)' -o readings
    nff-fit --quiet --preset paper --epochs 1 readings -o model
}

# From a tool's source, sets `tool`, `command` to a quick call that reads standard input, `good` to
# input that it takes, and `wrong` to input of another kind.
prepare() {
    tool=$(basename "$1" .c)
    echo "$tool"
    command=("$tool" --quiet)
    good=$BATS_FILE_TMPDIR/readings
    wrong=$BATS_FILE_TMPDIR/model
    case $tool in
    gen-gp) command+=(- --field other --grid 9) ;;
    mask-sensors) command+=(--sensors 5) ;;
    nff-fit) command+=(--preset paper --epochs 1) ;;
    nff-sample) command+=(-n 40) good=$wrong wrong=$BATS_FILE_TMPDIR/readings ;;
    esac
}

# fails_cleanly CAUSE [WRAPPER...]: the command fails, and leaves its output file alone.
fails_cleanly() {
    mkdir -p out
    echo old >out/file.svg
    refuses 1 "$@" "${command[@]}" -o out/file.svg
    [[ $(ls -A out) == file.svg && $(<out/file.svg) == old ]]
}

@test "help, version, a man page and bad usage" {
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        [[ $("$tool" --help) == "Usage: $tool "* ]]
        [[ $("$tool" --version) == "$tool (nff) "[0-9]* ]]
        grep -q 'Fl -version' "${NFF_BUILD:-$ROOT/build}/man/$tool.1"
        refuses 2 "$tool: unknown option --bogus" "$tool" --bogus
        refuses 2 'needs a value' "$tool" -o
    done
}

@test "empty, truncated, damaged and wrong input" {
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        fails_cleanly "$tool: standard input: empty" </dev/null
        head -c -1 "$good" | fails_cleanly truncated
        gzip <"$good" >whole.gz
        head -c 200 whole.gz | fails_cleanly truncated
        cp "$good" changed
        printf '\1\2\3' | dd of=changed bs=1 seek=600 conv=notrunc 2>/dev/null
        fails_cleanly damaged <changed
        fails_cleanly ', not a ' <"$wrong"
        echo 'Dear reader' | fails_cleanly 'standard input'
    done
}

@test "a stage killed upstream fails the next" {
    mkfifo pipe
    gen-gp -n 1e9 --grid 9 --map 'exp(g)' >pipe &
    { dd bs=1 count=1 2>/dev/null && kill -KILL $! && cat; } <pipe >killed
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        [[ $tool == nff-sample ]] || fails_cleanly truncated <killed
    done
}

@test "a full disk" {
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        run -1 bash -c '"$@" >/dev/full' - "${command[@]}" <"$good"
        [[ $output == "$tool: standard output: No space left on device" ]]
        # No file may grow, which would also stop nff-plot's script for gnuplot.
        [[ $tool == nff-plot ]] && continue
        fails_cleanly 'File too large' bash -c 'ulimit -f 0; exec "$@"' - <"$good"
    done
}

@test "standard input or an operand, gzip or a table, standard output or a file: one result" {
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        "${command[@]}" <"$good" >plain
        gzip <"$good" | "${command[@]}" | cmp - plain
        [[ $tool == nff-sample ]] || nff-cat --csv "$good" | "${command[@]}" | cmp - plain
        [[ $tool == gen-gp ]] || "${command[@]}" "$good" | cmp - plain
        [[ $tool == nff-plot ]] && continue
        "${command[@]}" -o packed.gz <"$good"
        gzip -dc packed.gz | cmp - plain
    done
}

@test "silent when all is well, and when the reader leaves early" {
    mkfifo pipe
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        "$tool" "${command[@]:2}" <"$good" >/dev/null 2>log
        # The only reader is gone before the tool starts.
        # shellcheck disable=SC2094
        (exec 8<>pipe 9>pipe 8<&- && "${command[@]}" <"$good" >&9 2>>log) || [[ $? == 141 ]]
        diff /dev/null log
    done
}

@test "no binary to a terminal, and no waiting for one" {
    command -v script || skip 'needs script(1)'
    for source in "$ROOT"/cmd/*.c; do
        prepare "$source"
        case $tool in
        stats | spectra | nff-plot) ;;
        *)
            run -2 script -qec "${command[*]} <'$good'" /dev/null </dev/null
            [[ $output == *'will not write binary'* ]]
            ;;
        esac
        run -2 script -qec "${command[*]} >/dev/null" /dev/null </dev/null
        [[ $output == *'standard input: is a terminal'* ]]
    done
}
