#!/usr/bin/env bats
# Under cron or a scheduler, no tool loses a result or refuses without need.
# shellcheck disable=SC2016,SC2030,SC2031,SC2034,SC2154
load common
load tools

@test "two outputs cannot be one file, however it is named" {
    ln -s . here
    ln -s file link
    for tool in $(tools); do
        prepare
        for option in "${outputs[@]}"; do
            rm -f file twin
            for name in ./file here/file link; do
                refuses 2 'are one file' "${command[@]}" "$option" "$name" -o file <"$good"
            done
            [[ ! -e file ]]
            echo old >file
            ln file twin
            refuses 2 'are one file' "${command[@]}" "$option" twin -o link <"$good"
            refuses 2 'are one file' bash -c '"$@" >>file' - "${command[@]}" "$option" link <"$good"
            [[ $(<file) == old ]]
            # Descriptor 3 is closed, so it could only be the tool's own.
            run ! "${command[@]}" "$option" /dev/fd/3 -o file <"$good" 3>&-
        done
    done
    spectra "$BATS_FILE_TMPDIR/readings" --modes /dev/null >/dev/null
}

@test "a checkpoint is checked before the readings, and removed from behind a link" {
    refuses 2 'are one file' nff-fit --checkpoint ./model -o model </dev/null
    mkdir scratch
    ln -s scratch/state link
    nff-fit --preset paper --epochs 2 --checkpoint link --checkpoint-every 0 -o model \
        "$BATS_FILE_TMPDIR/readings"
    [[ -s model && -L link && -z $(ls -A scratch) ]]
}

@test "a closed descriptor is never mistaken for a file" {
    for tool in $(tools); do
        prepare
        "${command[@]}" -o whole.svg <"$good"
        "${command[@]}" -o out.svg <"$good" >&- 2>&-
        cmp out.svg whole.svg
        fails_cleanly 'standard input: Bad file' bash -c '"$@" <&-' -
        refuses 1 'standard output: cannot write' bash -c '"$@" >&-' - "${command[@]}" <"$good"
    done
    printf '%s\n' snapshot,x,value 1,0,1 1,0,2 >repeated.csv
    refuses 0 warning nff-cat repeated.csv -o whole
    nff-cat repeated.csv -o warned 2>&-
    cmp warned whole
}

@test "on a full disk the old file stays" {
    needs_own_mounts
    mkdir small
    for tool in $(tools); do
        prepare
        refuses 1 'No space left' in_own_mounts '
            mount -t tmpfs -o size=4k none small
            echo old >small/file.svg
            "$@" -o small/file.svg && exit 0
            [[ $(ls -A small) == file.svg && $(<small/file.svg) == old ]] || exit 3
            exit 1' "${command[@]}" <"$good"
    done
}

@test "a picture is whole or absent, under a file size limit or with little room in TMPDIR" {
    gen-gp -n 20 --grid 5 | stats -o stats.csv
    command=(nff-plot stats.csv)
    "${command[@]}" -o whole.svg
    fails_cleanly 'File too large' bash -c 'ulimit -f 4; exec "$@"' -
    needs_own_mounts
    mkdir small
    TMPDIR=small in_own_mounts 'mount -t tmpfs -o size=8k none small; "$@"' "${command[@]}" -o out.svg
    cmp out.svg whole.svg
    TMPDIR=small fails_cleanly 'No space left' \
        in_own_mounts 'mount -t tmpfs -o size=4k none small; echo >small/full; "$@"'
}

@test "so is a NetCDF file" {
    gen-gp -n 20 -o draws
    needs_own_mounts
    mkdir small
    for tool in stats nff-cat; do
        echo old >out.nc
        refuses 1 'File too large' bash -c 'ulimit -f 2; exec "$@"' - "$tool" draws -o out.nc
        TMPDIR=small refuses 1 'No space left' \
            in_own_mounts 'mount -t tmpfs -o size=4k none small; "$@"' "$tool" draws -o out.nc
        [[ $(<out.nc) == old ]]
    done
}

@test "a model of any size, and then its folder, reach the disk" {
    mkdir folder
    fit=(nff-fit --preset paper --epochs 1 "$BATS_FILE_TMPDIR/readings")
    traced fsync,rename,renameat,renameat2 "${fit[@]}" --width 1024 --blocks 1 -o folder/model
    (($(wc -c <folder/model) > 2 ** 24))
    [[ $(<trace) == *fsync*'/folder/'*rename*fsync*'/folder>'* ]]
    traced fsync "${fit[@]}" >redirected
    grep -q redirected trace
}

@test "bulk draws do not wait for the disk" {
    traced fsync gen-gp -n 20000 -o draws
    diff /dev/null trace
}

@test "zeros may follow gzip data, and nothing may follow them" {
    for tool in $(tools); do
        prepare
        "${command[@]}" <"$good" >plain
        { gzip <"$good" && head -c 200000 /dev/zero; } >padded
        "${command[@]}" <padded | cmp - plain
        { gzip <"$good" && head -c 1 /dev/zero; } | "${command[@]}" | cmp - plain
        echo >>padded
        fails_cleanly 'other bytes follow' <padded
        { gzip <"$good" && echo junk; } >junk
        fails_cleanly 'standard input' <junk
    done
}

# Runs a command between pipes that do not block. At first its input is empty, and its output full.
without_blocking() {
    python3 - "$@" 4<&0 <<'END'
import os, subprocess, sys, threading, time
(source, feed), (drain, sink) = os.pipe(), os.pipe()
os.set_blocking(source, False)
os.set_blocking(sink, False)
filler = os.write(sink, bytes(1 << 22))
child = subprocess.Popen(sys.argv[1:], stdin=source, stdout=sink, stderr=sink)
os.close(sink)
def send():
    with open(feed, "wb") as pipe:
        pipe.write(open(4, "rb").read())
threading.Timer(0.05, send).start()
time.sleep(0.1)
sys.stdout.buffer.write(open(drain, "rb").read()[filler:])
sys.exit(child.wait())
END
}

@test "a pipe that does not block is waited for" {
    for tool in $(tools); do
        prepare
        without_blocking "${command[@]}" <"$good" | cmp - <("${command[@]}" <"$good")
    done
    without_blocking gen-gp -n 5000 </dev/null | cmp - <(gen-gp -n 5000)
    without_blocking stats --help </dev/null | cmp - <(stats --help)
    run -2 without_blocking stats --bogus </dev/null
    [[ $output == *'unknown option'* ]]
}

@test "the caller's GNUTERM and SIGCHLD do not stop a picture" {
    nff-plot "$BATS_FILE_TMPDIR/readings" >plain
    GNUTERM=qt nff-plot "$BATS_FILE_TMPDIR/readings" | cmp - plain
    env --ignore-signal=CHLD nff-plot "$BATS_FILE_TMPDIR/readings" | cmp - plain
}

# Prints each piece of text in an SVG file, and fails if it is not well-formed XML.
texts_of() {
    python3 -c 'import sys, xml.etree.ElementTree as tree
for text in tree.parse(sys.argv[1]).iterfind(".//{*}text"):
    sys.stdout.buffer.write(f"{text.text}\n".encode())' "$1"
}

@test "any bytes in a title, label, field or file name stay text" {
    typed=$'a]]>b &#x3c; \xf6 \xef\xbf\xbf \xe2\x82 \xc2\x9b. é' shown='a]]>b &#x3c; � ��� ��  . é'
    gen-gp -n 2 --field ']]>' | stats | tee other >"$typed"
    nff-plot "$typed" other --title "title $typed" -o names.svg
    nff-plot other --label "label $typed" -o label.svg
    { texts_of names.svg && texts_of label.svg; } >texts
    for text in ']]>' "title $shown" "$shown, mean" "label $shown, mean"; do
        grep -qxF "$text" texts
    done
    nff-plot other --title "$typed" | grep -F "$shown"
    for ending in png pdf; do
        nff-plot other --title "$typed" -o "typed.$ending"
    done
    nff-plot other --title "$shown" -o shown.png
    cmp typed.png shown.png
}

@test "a chain of comparisons means the same in every formula" {
    gen-gp -n 50 --map 'g*(-0.6<x<0.6)' | cmp - <(gen-gp -n 50 --map 'g*(-0.6<x && x<0.6)')
    gen-gp -n 50 -o draws
    stats draws --where '-0.2<mean(k)<0.2' | cmp - <(stats draws --where 'abs(mean(k))<0.2')
    refuses 2 '&&' stats draws --where '0<mean(k)>1'
}

@test "a model from the first release keeps the formula that it was fitted with" {
    # It was fitted with --boundary '-2<x<0.5', which was 0 everywhere.
    nff-sample "$ROOT/tests/fixtures/default-chain-1.nff" -n 2 --grid 3 --field u | stats >u.csv
    [[ $(cell mean 1 <u.csv) == 0 ]]
}
