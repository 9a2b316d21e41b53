# Check this file with `svcplan validate`, run a job once with `svcplan try ID`,
# and install everything with `svcplan apply`.

project = "PROJECT"

# Every service starts from these.
defaults {
  timeout = "30m"
}

service "hello" {
  description = "Show that jobs run: see `svcplan logs hello`"

  # A string goes to the shell. A list is the exact arguments.
  command = "echo Hello from ${host.name}"

  schedule { interval = "1h" }
}

# service "backup" {
#   command = ["restic", "backup", "~/docs"]
#
#   schedule { cron = "30 2 * * *" }
#   restart_policy { on_failure = "retry" }
#   secret "RESTIC_PASSWORD" { from_file = "~/.config/restic/key" }
# }
