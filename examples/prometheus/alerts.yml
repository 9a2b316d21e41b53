# Test a change with: promtool test rules alerts_test.yml
groups:
  - name: svcplan
    rules:
      - alert: SvcplanTrouble
        expr: svcplan_trouble == 1
        for: 5m
        annotations:
          summary: "{{ $labels.project }}/{{ $labels.service }} is in trouble. Run `svcplan status`."

      # A dead scheduler updates no file, so svcplan_trouble would stay 0.
      - alert: SvcplanOverdue
        expr: time() - svcplan_next_due_timestamp_seconds > 15 * 60
        for: 5m
        annotations:
          summary: "Nothing has started {{ $labels.project }}/{{ $labels.service }}. Run `svcplan doctor`."

      # For the job that hangs or is always skipped. The second half spares one that has yet to have its first run.
      - alert: SvcplanNoRecentSuccess
        expr: |
          time() - svcplan_last_success_timestamp_seconds{service="backup"} > 26 * 3600
          and last_over_time(svcplan_last_success_timestamp_seconds[1d] offset 26h)
        annotations:
          summary: "{{ $labels.project }}/{{ $labels.service }} has had no good run for 26 hours."

      # No other rule can fire without the series. Write one for each project and host that you expect.
      - alert: SvcplanMetricsMissing
        expr: absent(svcplan_trouble{project="server"})
        for: 15m
        annotations:
          summary: "There are no metrics of project {{ $labels.project }}."
