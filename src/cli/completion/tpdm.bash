# Completion for tpdm in bash. In ~/.bashrc:  eval "$(tpdm completion bash)"

_tpdm() {
    local line="${COMP_LINE:0:COMP_POINT}" current="" value description
    local -a words
    # COMP_WORDS is split at = and : too, which are ordinary characters in flags and task names.
    read -a words <<<"$line"
    if [[ $line != *[[:space:]] ]]; then
        current="${words[${#words[@]} - 1]}"
        unset "words[${#words[@]} - 1]"
    fi
    # bash replaces only what follows the last of those characters.
    local kept="${current%"${current##*[${COMP_WORDBREAKS//[^=:]/} ]}"}"
    COMPREPLY=()
    while IFS=$'\t' read -r value description; do
        value="${value#"$kept"}"
        [[ $value == *[^[:alnum:]_.,:=@/+-]* ]] && printf -v value %q "$value"
        COMPREPLY+=("$value")
    done < <(tpdm completion "--suggest=$current" -- "${words[@]:1}" 2>/dev/null)
}

complete -o default -F _tpdm tpdm
