# Mirrors an issue tracker every half hour, and copes with its bad days alone.
#
#   export TRACKER_TOKEN=...
#   svcplan try sync
#   svcplan apply --var profile=full

project = "tracker"

variable "profile" {
  description = "How much to do: fast, balanced or full"
  default     = "balanced"
}

locals {
  tool = "${config_dir}/tracker.sh"
}

service "sync" {
  description = "Mirror the issue tracker"
  timeout     = "20m"
  env         = { MIRROR = "${host.home}/tracker" }

  schedule { interval = "30m" }

  # Captured by apply. Apply again with a new value to rotate it.
  secret "TRACKER_TOKEN" { from_env = "TRACKER_TOKEN" }

  stage "issues" {
    command = ["sh", local.tool, "fetch", "issues"]
    retries = 1
  }
  stage "reviews" {
    command = ["sh", local.tool, "fetch", "reviews"]
    retries = 1
  }

  # If these fail the mirror is still fresh, so the run is only degraded.
  stage "index" {
    command  = ["sh", local.tool, "index"]
    optional = true
  }
  stage "archive" {
    command  = ["sh", local.tool, "archive"]
    optional = true
  }

  profile "fast" { stages = ["issues", "reviews"] }
  profile "balanced" { stages = ["issues", "reviews", "index"] }
  profile "full" { stages = ["issues", "reviews", "index", "archive"] }
  use_profile = var.profile

  # A rejected token will not fix itself: pause until `svcplan resume sync`.
  restart_policy { permanent_exit_codes = [77] }

  failure_backoff { max = "4h" }
  circuit_breaker {
    threshold = 10
    cooldown  = "30m"
  }

  # The folder must exist when a run starts: `mkdir ~/tracker`.
  sandbox { writable = ["~/tracker"] }
}
