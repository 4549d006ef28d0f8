# Bash completion for any nff tool, from its own table of options. It is installed under the name
# of each. Where it offers nothing, bash completes file names.
_nff_complete() {
    local current=$2 previous=$3 option value options=() words=
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $current == = ]] && current=
    COMPREPLY=()
    while read -r option value; do
        options+=("$option")
        if [[ $option == "$previous" && -n $value ]]; then
            [[ $value == *'|'* ]] || return 0
            words=${value//|/ }
        fi
    done < <("$1" --help=words 2>/dev/null)
    [[ -z $words && $current == -* ]] && words=${options[*]}
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _nff_complete "${BASH_SOURCE[0]##*/}"
