# For Nushell: `overlay use` this file to use the environment, and run `deactivate` to leave it.

export-env {
    let root = @ROOT@
    let name = if 'Path' in ($env | columns) { 'Path' } else { 'PATH' }
    let folders = $env | get $name | split row (char esep) | prepend ($root | path join @SCRIPTS@) | uniq
    load-env { $name: $folders, VIRTUAL_ENV: $root, VIRTUAL_ENV_PROMPT: @PROMPT@ }
}

export alias deactivate = overlay hide activate
