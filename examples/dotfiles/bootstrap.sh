#!/bin/sh
# Installs the jobs described beside this script. Run it on a new machine and
# after every pull: when nothing has changed it does nothing.
set -eu

here=$(cd "$(dirname "$0")" && pwd)

if ! command -v svcplan >/dev/null; then
  echo "bootstrap: svcplan is not installed; see its README" >&2
  exit 1
fi

# --allow-missing lets jobs be installed before the packages that they run.
svcplan apply -f "$here" --scope user --yes --allow-missing --lock-timeout 2m
