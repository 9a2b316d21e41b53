#!/usr/bin/env bash
# backup.sh FROM TO archives a folder, encrypted with $PASSWORD.
set -euo pipefail

mkdir -p "$2"
tar -cz -C "$1" . | openssl enc -aes-256-cbc -pbkdf2 -pass env:PASSWORD -out "$2/unfinished"
mv "$2/unfinished" "$2/$(date +%a).tar.gz.enc"
