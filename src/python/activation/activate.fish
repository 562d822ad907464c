# For fish: `source` this file to use the environment, and run `deactivate` to leave it.

functions -q deactivate; and deactivate

function deactivate --description 'Leave the virtual environment'
    set -gx PATH $_OLD_VIRTUAL_PATH
    set -q _OLD_VIRTUAL_PYTHONHOME; and set -gx PYTHONHOME $_OLD_VIRTUAL_PYTHONHOME
    if functions -q _old_fish_prompt
        functions -e fish_prompt
        functions -c _old_fish_prompt fish_prompt
        functions -e _old_fish_prompt
    end
    for name in _OLD_VIRTUAL_PATH _OLD_VIRTUAL_PYTHONHOME VIRTUAL_ENV VIRTUAL_ENV_PROMPT
        set -e $name
    end
    functions -e deactivate
end

set -gx VIRTUAL_ENV @ROOT@
set -gx VIRTUAL_ENV_PROMPT @PROMPT@
set -g _OLD_VIRTUAL_PATH $PATH
set -gx PATH $VIRTUAL_ENV/@SCRIPTS@ $PATH

if set -q PYTHONHOME
    set -g _OLD_VIRTUAL_PYTHONHOME $PYTHONHOME
    set -e PYTHONHOME
end
if test -z "$VIRTUAL_ENV_DISABLE_PROMPT"; and functions -q fish_prompt
    functions -c fish_prompt _old_fish_prompt
    function fish_prompt
        # The usual prompt goes first, while $status is still that of the last command.
        set -l usual (_old_fish_prompt | string collect)
        printf '(%s) %s' $VIRTUAL_ENV_PROMPT $usual
    end
end
