# A nightly job whose metrics node_exporter serves. Start that with
#   --collector.textfile.directory=/var/lib/prometheus/node-exporter
# as Debian's package does, and add alerts.yml to the rule_files of Prometheus.
project = "server"

variable "collector" { default = "/var/lib/prometheus/node-exporter" }

settings {
  scope        = "system"
  metrics_file = "${var.collector}/svcplan.prom"
}

service "backup" {
  command = ["tar", "-czf", "/var/backups/etc.tar.gz", "-C", "/", "etc"]
  timeout = "1h"
  schedule { cron = "30 2 * * *" }
}
