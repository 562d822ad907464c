#compdef tpdm
# Completion for tpdm in zsh. In ~/.zshrc, after compinit:  eval "$(tpdm completion zsh)"

_tpdm() {
    local value description
    local -a suggestions
    tpdm completion "--suggest=${(Q)PREFIX}" -- "${(@Q)words[2,CURRENT-1]}" 2>/dev/null |
        while IFS=$'\t' read -r value description; do
            suggestions+=("${value//:/\\:}${description:+:$description}")
        done
    if (( $#suggestions )); then
        _describe tpdm suggestions
    else
        compset -P '--*='
        _files
    fi
}

# Saved as _tpdm in a folder of $fpath, this file is itself the function.
if [[ $funcstack[1] == _tpdm ]]; then _tpdm "$@"; else compdef _tpdm tpdm; fi
