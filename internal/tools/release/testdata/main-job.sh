# Does svcplan's main job with the program $1, far from any checkout, and then
# deletes that program. Its jobs must go on running.
set -eux
svcplan=$1
mkdir "$HOME/jobs"
cd "$HOME/jobs"
cat >svcplan.hcl <<'END'
project = "proof"

service "tick" {
  command = "echo tick >> '${config_dir}/ticks'"
  schedule { interval = "1s" }
}
END

differs() {
	if "$@"; then false; else [ $? = 2 ]; fi
}

await_ticks() {
	for _ in $(seq 600); do
		[ "$(wc -l <ticks)" -ge "$1" ] && return
		sleep 0.1
	done 2>/dev/null
	false
}

: >ticks
differs "$svcplan" plan --detailed-exitcode
"$svcplan" apply --yes
"$svcplan" plan --detailed-exitcode
await_ticks 1

systemctl "--$SVCPLAN_SCOPE" stop svcplan.proof.tick.timer
differs "$svcplan" drift
"$svcplan" drift --fix
"$svcplan" drift

rm "$svcplan"
await_ticks $(($(wc -l <ticks) + 2))
