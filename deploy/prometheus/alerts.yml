# The limits are starting points. After changing one, run: promtool test rules alerts_test.yml
groups:
  - name: linewise-service
    rules:
      - alert: LinewiseDown
        expr: up{job="linewise"} == 0 or absent(up{job="linewise"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The service does not answer. Events wait on the broker and the plan is frozen.

      - alert: LinewiseBrokerDown
        expr: linewise_broker_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The service cannot reach the broker. Its log gives the cause.

      - alert: LinewiseNotReady
        expr: linewise_ready == 0 and linewise_broker_connected == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The service is connected but cannot work. /readyz says why.

      # A quiet plant is replanned every LINEWISE_ROLL_MINUTES, which is 15 by default.
      - alert: LinewisePlanStale
        expr: >-
          linewise_unplanned_event_age_seconds > 60
          or time() - linewise_plan_published_timestamp_seconds > 3600
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The plan is out of date. Look for planner failures in the log.

      - alert: LinewiseReplansSlow
        expr: histogram_quantile(0.95, rate(linewise_replan_seconds_bucket[30m])) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over one replan in twenty takes more than 5 s. Is the processor shared?

      # increase() cannot see what was counted before the first scrape, or again after a restart.
      - alert: LinewiseEventsRejected
        expr: >-
          sum without (type, outcome) (
            increase(linewise_events_total{outcome="rejected"}[15m]) > 0
            or (linewise_events_total{outcome="rejected"} unless linewise_events_total offset 15m)
            or (linewise_events_total{outcome="rejected"}
                and ignoring (type, outcome) time() - linewise_process_start_time_seconds < 900)
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Events were rejected, so the plan lacks them. The page gives the reasons.

      - alert: LinewiseFailures
        expr: >-
          increase(linewise_failures_total[15m]) > 0
          or 1 * (linewise_failures_total > 0 unless linewise_failures_total offset 15m)
          or 1 * (linewise_failures_total > 0
                  and ignoring (part) time() - linewise_process_start_time_seconds < 900)
        labels: {severity: warning}
        annotations:
          summary: The service lived through a failure ({{ $labels.part }}). Its log has the details.

      - alert: LinewiseDataAtRisk
        expr: linewise_problem{kind=~"session_lost|state_folder|access_denied|connection_unstable"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Events or plans may be lost ({{ $labels.kind }}). The page says what happened.

      - alert: LinewiseNeedsAttention
        expr: linewise_problem{kind=~"plant_refused|plant_loss|packet_limit|flapping|source"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The service is working around a fault ({{ $labels.kind }}). The page says which.

  - name: linewise-floor
    rules:
      - alert: LinewiseOrdersLate
        expr: linewise_late_orders > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Late orders in the plan: {{ $value }}. The page gives the reasons."

      - alert: LinewiseOrdersUnplanned
        expr: linewise_unplanned_units > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: 'Boards left out of the plan: {{ printf "%.0f" $value }}. The page gives the reasons.'

      - alert: LinewiseValidationFailed
        expr: linewise_validation_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The simulator cannot carry out the plan as it is written. The page names the runs.

      - alert: LinewiseRatesDrifting
        expr: abs(linewise_rate_drift_ratio) > 0.1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.line }} runs {{ humanizePercentage $value }} off its planned rate. Run linewise calibrate."

      - alert: LinewiseOffSchedule
        expr: linewise_schedule_adherence_ratio < 0.7
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.line }} has built {{ humanizePercentage $value }} of what was planned for it."
