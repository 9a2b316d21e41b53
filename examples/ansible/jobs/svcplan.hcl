project = "site"

variable "keep_days" {
  type    = number
  default = 14
}

# These have the names of the inventory.
host "web1" {}
host "web2" {}

host "db1" {
  vars = { keep_days = 30 }
}

service "prune-uploads" {
  description = "Delete old uploads"
  command     = ["find", "/srv/uploads", "-type", "f", "-mtime", "+${var.keep_days}", "-delete"]

  schedule { cron = "15 4 * * *" }
  condition { file_exists = "/srv/uploads" }
}

service "backup" {
  when        = startswith(host.name, "db")
  description = "Archive the database's dumps"
  command     = [bundle("backup.sh"), "/srv/dumps", "/srv/backups", "${var.keep_days}"]

  schedule { cron = "30 2 * * *" }
  condition { file_exists = "/srv/dumps" }
}
