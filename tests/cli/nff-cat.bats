#!/usr/bin/env bats
load common
load ../examples/support

STREAM=$ROOT/tests/fixtures/version-1.nff
TABLE=$ROOT/tests/fixtures/version-1.csv

@test "a stream of format version 1 opens whole" {
    nff-cat --csv "$STREAM" | cmp - "$TABLE"
}

@test "streams join with cat, gzipped or not, as they do as operands" {
    nff-cat "$STREAM" -o s.gz
    gzip -dc s.gz | cmp - <(nff-cat "$TABLE")
    cat s.gz "$STREAM" s.gz s.gz | nff-cat >joined
    nff-cat "$STREAM" "$TABLE" - s.gz < <(cat s.gz) | cmp - joined
    nff-cat --info joined | grep -x 'snapshots: 12'
    cat "$STREAM" "$TABLE" >mixed
    refuses 1 'other data follow' nff-cat mixed
}

@test "--renumber keeps snapshots of one name apart in a table" {
    nff-cat --csv "$STREAM" "$STREAM" 2>&1 >/dev/null | grep -F -- --renumber
    nff-cat --csv --renumber "$STREAM" "$STREAM" | nff-cat --info >report
    grep -x 'snapshots: 6' report
    grep -x 'last: 6' report
}

@test "--info describes snapshots" {
    diff - <(nff-cat --info "$STREAM") <<'END'
content: snapshots
snapshots: 3
conditional draws: 2
first: 2024-05-01
last: May 2, noon
dimensions: 2
domain: 0:1,0.5:0.75
field k: 5 readings from -2.5e-07 to 1e+300, at 1 to 2 varying sites per snapshot
field température: 1 reading from 18.5 to 18.5, at 1 fixed site per snapshot
END
}

@test "one table cannot hold two dimensions" {
    printf 'snapshot,x,value\n1,1,1\n' >line.csv
    refuses 1 'is 1-D, but the table is 2-D' nff-cat --csv "$STREAM" line.csv
    refuses 2 together nff-cat --csv --info "$STREAM"
}

@test "a failure upstream passes through --csv" {
    gen-gp -n 1000 | head -c 900000 >cut.nff || true
    nff-cat --csv cut.nff >cut.csv || true
    refuses 1 'truncated' nff-cat cut.csv
}

@test "memory does not grow with the snapshots, though sensors move" {
    peak() {
        ASAN_OPTIONS=quarantine_size_mb=0 command time -f %M nff-cat "$1" -o /dev/null 2>&1
    }
    for count in 8000 40000; do
        gen-gp -n $count --grid 50 | mask-sensors --sensors 8 --moving -o $count.nff
        nff-cat --csv $count.nff -o $count.csv
    done
    (($(peak 40000.nff) < $(peak 8000.nff) + 2000))
    (($(peak 40000.csv) < $(peak 8000.csv) + 4000))
}

@test "--info describes a model" {
    gen-gp -n 30 --grid 5 | nff-fit --quiet --preset paper --epochs 1 -o model.gz
    nff-cat --info model.gz >report
    grep -x 'content: model' report
    grep -x 'fields: k' report
    grep -x 'domain: -1:1' report
}

@test "-o follows links, keeps permissions, and may name the input" {
    cp "$TABLE" real
    chmod 640 real
    mkdir folder
    ln -s ../real folder/link
    ln -s new dangling
    nff-cat real -o folder/link
    nff-cat real -o dangling
    [[ -L folder/link && -L dangling && $(find real -perm 640) == real ]]
    cmp real "$STREAM"
    cmp new "$STREAM"
    refuses 1 'No such file' nff-cat real -o absent/file
    refuses 1 'Is a directory' nff-cat real -o folder
}

@test "-o writes straight to devices, descriptors and named pipes" {
    nff-cat "$STREAM" -o /dev/null
    echo before >log
    nff-cat --csv "$STREAM" -o /dev/stdout >>log
    cat <(echo before) "$TABLE" | cmp - log
    mkfifo pipe
    nff-cat "$STREAM" -o pipe &
    cmp pipe "$STREAM"
    [[ -p pipe && -c /dev/null ]]
}

@test "a signal leaves the old file and no other" {
    mkdir out
    echo old >out/file
    mkfifo pipe
    for signal in TERM KILL; do
        nff-cat pipe -o out/file &
        exec 9>pipe # returns once nff-cat has opened its output, and then its input
        kill -$signal $!
        wait $! || true
        exec 9>&-
        [[ $(ls -A out) == file && $(<out/file) == old ]]
    done
}

@test "the manual's Python reader gets the same numbers" {
    use_system_python
    examples_of "$ROOT/man/nff-stream.5" | bash -e >/dev/null
    python3 - "$STREAM" "$TABLE" <<'END'
import csv, io, sys
from read_nff import read
data = open(sys.argv[1], "rb").read()
got = [(name, draw, field, *site, value)
       for name, draw, field, coords, values in read(io.BytesIO(data * 2))
       for site, value in zip(coords, values)]
rows = list(csv.reader(open(sys.argv[2], encoding="utf-8")))[1:]
want = [(s, int(d) if d else None, f, *map(float, numbers)) for s, d, f, *numbers in rows]
assert got == want * 2, got
END
    head -c 300 "$STREAM" >cut.nff
    run ! python3 read_nff.py <cut.nff
    [[ $output == *'truncated stream'* ]]
}

@test "a stream written from the manual, with keys and records we do not know, is read" {
    use_system_python
    python3 - >foreign.nff <<'END'
import msgpack, struct, sys, zlib
crc = 0
for record in [
    {"type": "nff", "version": 1, "content": "snapshots", "by": {"a": [1.5, None, -70000]}},
    {"type": "remark", "text": "x" * 70000, "when": msgpack.Timestamp(1)},
    {"dim": 1, "slot": 255, "type": "sites", "coords": struct.pack("<d", 0.5)},
    {"type": "snapshot", "name": "a", "fields": [
        {"unit": "m", "name": "h", "slot": 255, "values": struct.pack("<d", 2)}]},
    {"type": "end", "count": 3},
]:
    body = msgpack.packb({**record, "crc": bytes(4)})[:-4]
    crc = zlib.crc32(body, crc)
    sys.stdout.buffer.write(body + struct.pack("<I", crc))
END
    [[ $(nff-cat --csv foreign.nff) == $'snapshot,field,x,value\na,h,0.5,2' ]]
}

@test "censored readings keep their limits through a stream of format version 2" {
    nff-cat --csv "$ROOT/tests/fixtures/version-2.nff" | cmp - "$ROOT/tests/fixtures/version-2.csv"
    nff-cat "$ROOT/tests/fixtures/version-2.csv" | tee censored.nff | cmp - "$ROOT/tests/fixtures/version-2.nff"
    mask-sensors --sensors 3 --keep 3 censored.nff | nff-cat --csv | cmp - "$ROOT/tests/fixtures/version-2.csv"
    nff-cat --info censored.nff | grep -x 'censored in k: 2'
    refuses 1 'snapshot 2: k is censored (<0.5) at x = 0' stats censored.nff
    refuses 1 censored mask-sensors --quiet --noise 1 censored.nff
    second=$(grep -abo 'nff' censored.nff | sed -n '2s/:.*//p')
    head -c $((second - 7)) censored.nff >cut.nff
    refuses 1 'second part is missing' nff-cat cut.nff
}
