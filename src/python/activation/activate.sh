# For bash, zsh and sh: `source` this file to use the environment, and run `deactivate` to leave it.

if [ "${BASH_SOURCE-}" = "$0" ]; then
    echo "This file changes the shell that reads it, so use: source $0" >&2
    exit 1
fi

deactivate() {
    if [ -n "${_OLD_VIRTUAL_PATH+set}" ]; then export PATH="$_OLD_VIRTUAL_PATH"; fi
    if [ -n "${_OLD_VIRTUAL_PYTHONHOME+set}" ]; then export PYTHONHOME="$_OLD_VIRTUAL_PYTHONHOME"; fi
    if [ -n "${_OLD_VIRTUAL_PS1+set}" ]; then PS1="$_OLD_VIRTUAL_PS1"; fi
    unset _OLD_VIRTUAL_PATH _OLD_VIRTUAL_PYTHONHOME _OLD_VIRTUAL_PS1 VIRTUAL_ENV VIRTUAL_ENV_PROMPT
    hash -r 2>/dev/null || true
    if [ "${1-}" != nondestructive ]; then unset -f deactivate; fi
}

# Other tools' scripts keep their state under the same names, so this leaves their environments too.
deactivate nondestructive

VIRTUAL_ENV=@ROOT@
case "${OSTYPE-}" in
    cygwin* | msys*) VIRTUAL_ENV="$(cygpath -u "$VIRTUAL_ENV")" ;;
esac
VIRTUAL_ENV_PROMPT=@PROMPT@
_OLD_VIRTUAL_PATH="$PATH"
PATH="$VIRTUAL_ENV/"@SCRIPTS@":$PATH"
export VIRTUAL_ENV VIRTUAL_ENV_PROMPT PATH

if [ -n "${PYTHONHOME+set}" ]; then
    _OLD_VIRTUAL_PYTHONHOME="$PYTHONHOME"
    unset PYTHONHOME
fi
if [ -z "${VIRTUAL_ENV_DISABLE_PROMPT-}" ]; then
    _OLD_VIRTUAL_PS1="${PS1-}"
    PS1="($VIRTUAL_ENV_PROMPT) ${PS1-}"
fi
hash -r 2>/dev/null || true
