#!/usr/bin/env bash
# Checks formatting and analyzers on all C# code, or on one project: scripts/lint.sh [PROJECT]
set -euo pipefail
cd "$(dirname "$0")/.."
target="${1:-HsiFast.sln}"

dotnet build "$target" -c Release -p:Lint=true -v quiet
dotnet format whitespace "$(dirname "$target")" --folder --verify-no-changes --exclude artifacts build
