rule_files: [alerts.yml]
evaluation_interval: 5m

# The clock of a test starts at 0.
tests:
  - name: a failure, and the recovery
    interval: 5m
    input_series:
      - series: svcplan_trouble{project="server",service="backup"}
        values: 0 1 1 1 0
    alert_rule_test:
      - { eval_time: 0m, alertname: SvcplanTrouble }
      - eval_time: 10m
        alertname: SvcplanTrouble
        exp_alerts:
          - exp_labels: { project: server, service: backup }
            exp_annotations: { summary: "server/backup is in trouble. Run `svcplan status`." }
      - { eval_time: 20m, alertname: SvcplanTrouble }
      - { eval_time: 20m, alertname: SvcplanMetricsMissing }

  - name: one timer dies, and one goes on
    interval: 5m
    input_series:
      - series: svcplan_next_due_timestamp_seconds{project="server",service="backup"}
        values: 600x12
      - series: svcplan_next_due_timestamp_seconds{project="server",service="sync"}
        values: 300+300x12
    alert_rule_test:
      - { eval_time: 20m, alertname: SvcplanOverdue }
      - eval_time: 40m
        alertname: SvcplanOverdue
        exp_alerts:
          - exp_labels: { project: server, service: backup }
            exp_annotations: { summary: "Nothing has started server/backup. Run `svcplan doctor`." }

  - name: one job never has a good run, and one always has
    interval: 5m
    input_series:
      # It is installed after 30 hours.
      - series: svcplan_last_success_timestamp_seconds{project="server",service="backup"}
        values: _x360 0x360
      - series: svcplan_last_success_timestamp_seconds{project="other",service="backup"}
        values: 0+300x720
    alert_rule_test:
      - { eval_time: 55h, alertname: SvcplanNoRecentSuccess }
      - eval_time: 57h
        alertname: SvcplanNoRecentSuccess
        exp_alerts:
          - exp_labels: { project: server, service: backup }
            exp_annotations: { summary: "server/backup has had no good run for 26 hours." }

  - name: the file is gone
    interval: 5m
    input_series:
      - series: svcplan_trouble{project="server",service="backup"}
        values: 0 0 stale
    alert_rule_test:
      - eval_time: 30m
        alertname: SvcplanMetricsMissing
        exp_alerts:
          - exp_labels: { project: server }
            exp_annotations: { summary: "There are no metrics of project server." }
