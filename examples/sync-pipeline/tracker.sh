#!/bin/sh
# The stages of the sync. `fetch` makes up its records so that the example runs
# anywhere: put your own client in its place.
set -eu
mkdir -p "$MIRROR"
cd "$MIRROR"

case $1 in
fetch)
	if [ "$TRACKER_TOKEN" = revoked ]; then
		echo '{"error_code": "AUTH", "message": "the token was rejected"}' >"$SVCPLAN_RESULT"
		exit 77
	fi
	echo "$2 as of $(date)" >>"$2.txt"
	echo "fetched 1 of $2"
	echo '{"items_updated": 1}' >"$SVCPLAN_RESULT"
	;;
index)
	sort issues.txt reviews.txt >index.txt
	;;
archive)
	tar -czf archive.tar.gz issues.txt reviews.txt
	;;
esac
