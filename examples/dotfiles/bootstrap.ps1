#Requires -Version 5.1
# Installs the jobs described beside this script. Run it on a new machine and
# after every pull: when nothing has changed it does nothing.
#
#   powershell -NoProfile -ExecutionPolicy Bypass -File bootstrap.ps1
Set-StrictMode -Version Latest

# Under 'Stop', Windows PowerShell would end the script at svcplan's first line of
# progress whenever stderr is redirected. The exit status says what happened.
$ErrorActionPreference = 'Continue'

$svcplan = Get-Command svcplan -CommandType Application -ErrorAction Ignore | Select-Object -First 1
if (-not $svcplan) {
    [Console]::Error.WriteLine('bootstrap: svcplan is not installed; see its README')
    exit 1
}

# A program that cannot be started sets no status.
$global:LASTEXITCODE = 1

# --allow-missing lets jobs be installed before the packages that they run.
& $svcplan.Path apply -f $PSScriptRoot --scope user --yes --allow-missing --lock-timeout 2m
exit $global:LASTEXITCODE
