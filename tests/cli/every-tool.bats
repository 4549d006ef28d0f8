#!/usr/bin/env bats
# What every tool promises.
# shellcheck disable=SC2154
load common
load tools

@test "help, version, a man page and bad usage" {
    for tool in $(tools); do
        prepare
        [[ $("$tool" --help) == "Usage: $tool "* ]]
        [[ $("$tool" --version) == "$tool (nff) "[0-9]* ]]
        grep -q 'Fl -version' "${NFF_BUILD:-$ROOT/build}/man/$tool.1"
        refuses 2 "$tool: unknown option --bogus" "$tool" --bogus
        refuses 2 'needs a value' "$tool" -o
    done
}

@test "empty, truncated, damaged and wrong input" {
    for tool in $(tools); do
        prepare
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
    for tool in $(tools); do
        prepare
        [[ $tool == nff-sample ]] || fails_cleanly truncated <killed
    done
}

@test "a full disk" {
    for tool in $(tools); do
        prepare
        run -1 bash -c '"$@" >/dev/full' - "${command[@]}" <"$good"
        [[ $output == "$tool: standard output: No space left on device" ]]
        # No file may grow, which would also stop nff-plot's script for gnuplot.
        [[ $tool == nff-plot ]] && continue
        fails_cleanly 'File too large' bash -c 'ulimit -f 0; exec "$@"' - <"$good"
    done
}

@test "if one output cannot be written, no other is replaced" {
    echo old >file
    for tool in $(tools); do
        prepare
        for option in "${outputs[@]}"; do
            [[ $option != --checkpoint ]] || continue
            refuses 1 'No space left' "${command[@]}" -o file "$option" /dev/full <"$good"
            refuses 1 'No space left' "${command[@]}" "$option" file -o /dev/full <"$good"
            [[ $(<file) == old ]]
        done
    done
}

@test "standard input or an operand, gzip or a table, standard output or a file: one result" {
    for tool in $(tools); do
        prepare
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
    for tool in $(tools); do
        prepare
        "$tool" "${command[@]:2}" <"$good" >/dev/null 2>log
        # The only reader is gone before the tool starts.
        # shellcheck disable=SC2094
        (exec 8<>pipe 9>pipe 8<&- && "${command[@]}" <"$good" >&9 2>>log) || [[ $? == 141 ]]
        diff /dev/null log
    done
}

@test "no binary to a terminal, and no waiting for one" {
    command -v script || skip 'needs script(1)'
    for tool in $(tools); do
        prepare
        case $tool in
        stats | spectra | nff-plot | nff-fill | nff-check) ;;
        *)
            run -2 script -qec "${command[*]} <'$good'" /dev/null </dev/null
            [[ $output == *'will not write binary'* ]]
            ;;
        esac
        run -2 script -qec "${command[*]} >/dev/null" /dev/null </dev/null
        [[ $output == *'standard input: is a terminal'* ]]
    done
}
