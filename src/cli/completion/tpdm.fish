# Completion for tpdm in fish:  tpdm completion fish > ~/.config/fish/completions/tpdm.fish

function __tpdm_suggest
    set -l current (commandline -ct)
    set -l words (commandline -opc)
    set -e words[1]
    set -l suggestions (tpdm completion "--suggest=$current" -- $words 2>/dev/null)
    if set -q suggestions[1]
        printf '%s\n' $suggestions
    else
        __fish_complete_path "$current"
    end
end

complete -c tpdm -f -a '(__tpdm_suggest)'
