#!/bin/sh
# backup.sh FROM TO DAYS archives a folder, and deletes the archives that are older than that.
set -eu

mkdir -p "$2"
tar -czf "$2/backup-$(date +%F).tar.gz" -C "$1" .
find "$2" -name 'backup-*.tar.gz' -mtime "+$3" -delete
