# With a name, every checkout is the same project.
project = "backups"

settings { scope = "user" }

service "backup" {
  description = "Archive and encrypt ~/data"
  # The job runs an installed copy, and so does not need the checkout.
  command = [bundle("backup.sh"), "~/data", "~/backups"]

  schedule { cron = "30 2 * * *" }
  secret "PASSWORD" { from_env = "BACKUP_PASSWORD" }
}
