project = "servers"

variable "keep" {
  description = "How many daily snapshots to keep."
  type        = number
  default     = 7
}

host "web1" {
  os   = "linux"
  user = "deploy"
}

host "web2" {
  os   = "linux"
  user = "deploy"
}

host "db1" {
  os   = "linux"
  user = "postgres"
  home = "/var/lib/postgresql"
  vars = { keep = 30 }
}

service "backup" {
  command  = ["restic", "backup", "~/data"]
  env_file = "~/.config/restic/env"
  schedule { cron = "0 3 * * *" }
}

service "forget" {
  command  = ["restic", "forget", "--keep-daily", var.keep, "--prune"]
  env_file = "~/.config/restic/env"
  schedule { trigger = "service.backup.succeeded" }
}

service "vacuum" {
  when    = startswith(host.name, "db")
  command = ["vacuumdb", "--all", "--analyze"]
  schedule { cron = "0 5 * * *" }
}
