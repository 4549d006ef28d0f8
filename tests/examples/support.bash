# examples_of FILE: the sh blocks of Markdown, or the literal displays of a man page's EXAMPLES
# section, as a reader sees them.
examples_of() {
    if [[ $1 == *.md ]]; then
        awk '/^```/ { shown = $0 == "```sh"; next } shown' "$1"
        return
    fi
    awk '/^\.Sh / { section = $2 } /^\.Ed/ { shown = 0 }
         shown { print } section == "EXAMPLES" && /^\.Bd -literal/ { shown = 1 }
         section == "EXAMPLES" && sub(/^\.Dl /, "") { print }' "$1" |
        sed -e 's/\\&//g' -e "s/\\\\(aq/'/g" -e 's/\\(dq/"/g' -e 's/\\(ha/^/g' -e 's/\\(ti/~/g' \
            -e 's/\\-/-/g' -e 's/\\e/\\/g'
}

# Where python3 lacks msgpack or NumPy, uses the system's, for which `make deps` installs them.
use_system_python() {
    python3 -c 'import msgpack, numpy' 2>/dev/null && return
    mkdir -p .python
    ln -sf /usr/bin/python3 .python
    PATH=$PWD/.python:$PATH
}
