# For csh and tcsh: `source` this file to use the environment, and run `deactivate` to leave it.

if ($?_OLD_VIRTUAL_PATH) then
    deactivate
endif

alias deactivate 'setenv PATH $_OLD_VIRTUAL_PATH:q; test $?_OLD_VIRTUAL_PROMPT = 0 || eval set prompt = \$_OLD_VIRTUAL_PROMPT:q; unset _OLD_VIRTUAL_PATH _OLD_VIRTUAL_PROMPT; unsetenv VIRTUAL_ENV; unsetenv VIRTUAL_ENV_PROMPT; rehash; unalias deactivate'

setenv VIRTUAL_ENV @ROOT@
setenv VIRTUAL_ENV_PROMPT @PROMPT@
set _OLD_VIRTUAL_PATH = $PATH:q
setenv PATH $VIRTUAL_ENV:q/@SCRIPTS@:$PATH:q

if ($?prompt && ! $?VIRTUAL_ENV_DISABLE_PROMPT) then
    set _OLD_VIRTUAL_PROMPT = $prompt:q
    set prompt = '('$VIRTUAL_ENV_PROMPT:q') '$prompt:q
endif
rehash
