# Loaded by every bats file: the built tools on PATH, and a scratch folder to work in.
bats_require_minimum_version 1.5.0

ROOT=$(cd "$BATS_TEST_DIRNAME/../.." && pwd)
PATH=${NFF_BUILD:-$ROOT/build}/bin:$PATH

setup() {
    set -o pipefail
    cd "$BATS_TEST_TMPDIR" || return
}

# cell COLUMN [ROW]: one cell of the CSV table on standard input. Rows count from 1.
cell() {
    awk -F, -v name="$1" -v row="${2:-1}" '
        NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) column = i }
        NR == row + 1 && column { print $column; found = 1 }
        END { exit !found }'
}

# between LOW VALUE HIGH
between() {
    if [[ $2 =~ ^-?[0-9.]+(e[-+]?[0-9]+)?$ ]] &&
        awk -v low="$1" -v value="$2" -v high="$3" 'BEGIN { exit !(low <= value && value <= high) }'; then
        return 0
    fi
    echo "'$2' is not between $1 and $3" >&2
    return 1
}

# refuses STATUS TEXT COMMAND...: the command exits with STATUS and one line that holds TEXT.
refuses() {
    local want=$1 text=$2 got=0 message
    shift 2
    message=$("$@" 2>&1 >/dev/null) || got=$?
    if [[ $got != "$want" || $message != *"$text"* || $message == *$'\n'* ]]; then
        echo "wanted exit $want and '$text'; got exit $got and: $message" >&2
        return 1
    fi
}
