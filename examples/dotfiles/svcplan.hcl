project = "dotfiles"

defaults {
  timeout = "10m"
}

service "pull-dotfiles" {
  description = "Keep this machine's dotfiles up to date"
  command     = ["git", "-C", config_dir, "pull", "--ff-only"]

  schedule {
    interval = "6h"
    jitter   = "10m"
  }
  restart_policy {
    on_failure = "retry"
  }
}

service "brew-update" {
  when    = host.os == "darwin"
  command = ["brew", "update"]

  schedule {
    cron            = "0 12 * * mon"
    catch_up_window = "7d"
  }
}
