# For PowerShell: run this file to use the environment, and `deactivate` to leave it.

if (Test-Path Function:deactivate) { deactivate }

function global:deactivate {
    $env:PATH = $global:_OLD_VIRTUAL_PATH
    if (Test-Path Variable:global:_OLD_VIRTUAL_PYTHONHOME) { $env:PYTHONHOME = $global:_OLD_VIRTUAL_PYTHONHOME }
    if (Test-Path Variable:global:_OLD_VIRTUAL_PROMPT) { Set-Item Function:global:prompt $global:_OLD_VIRTUAL_PROMPT }
    Remove-Variable _OLD_VIRTUAL_PATH, _OLD_VIRTUAL_PYTHONHOME, _OLD_VIRTUAL_PROMPT -Scope Global -ErrorAction Ignore
    Remove-Item Env:VIRTUAL_ENV, Env:VIRTUAL_ENV_PROMPT, Function:deactivate -ErrorAction Ignore
}

# Windows PowerShell may read this file in any code page, so the path is taken from where the file is.
$env:VIRTUAL_ENV = Split-Path -Parent $PSScriptRoot
$env:VIRTUAL_ENV_PROMPT = @PROMPT@
$global:_OLD_VIRTUAL_PATH = $env:PATH
$env:PATH = $PSScriptRoot + [IO.Path]::PathSeparator + $env:PATH

if ($env:PYTHONHOME) {
    $global:_OLD_VIRTUAL_PYTHONHOME = $env:PYTHONHOME
    Remove-Item Env:PYTHONHOME
}
if (-not $env:VIRTUAL_ENV_DISABLE_PROMPT) {
    $global:_OLD_VIRTUAL_PROMPT = $function:prompt
    function global:prompt {
        $usual = & $global:_OLD_VIRTUAL_PROMPT
        "($env:VIRTUAL_ENV_PROMPT) $usual"
    }
}
