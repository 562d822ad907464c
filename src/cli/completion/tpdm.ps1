# Completion for tpdm in PowerShell. In $PROFILE:  tpdm completion powershell | Out-String | Invoke-Expression

Register-ArgumentCompleter -Native -CommandName tpdm -ScriptBlock {
    param($current, $command, $cursor)
    $before = $command.CommandElements | Select-Object -Skip 1 | Where-Object { $_.Extent.EndOffset -lt $cursor }
    $arguments = @('completion', "--suggest=$current", '--') + @($before | ForEach-Object { $_.Extent.Text })
    & tpdm @arguments 2>$null | ForEach-Object {
        $value, $description = $_ -split "`t", 2
        $text = $value
        if ($value -match '[^\w.:=/+-]') {
            $text = "'" + [Management.Automation.Language.CodeGeneration]::EscapeSingleQuotedStringContent($value) + "'"
        }
        if (-not $description) { $description = $value }
        [Management.Automation.CompletionResult]::new($text, $value, 'ParameterValue', $description)
    }
}
