# Each rule has a case that must fire and one that must not. Samples are a minute apart.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one missed scrape is forgiven, and two are not
    interval: 1m
    input_series:
      - {series: 'up{job="linewise"}', values: 1 0 1 0 0}
      - {series: 'up{job="linewise-twin"}', values: 0x4}
    alert_rule_test:
      - {eval_time: 1m, alertname: LinewiseDown, exp_alerts: []}
      - eval_time: 4m
        alertname: LinewiseDown
        exp_alerts:
          - exp_labels: {severity: critical, job: linewise}
            exp_annotations:
              summary: The service does not answer. Events wait on the broker and the plan is frozen.

  - name: a service that is not scraped at all is down
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 2m
        alertname: LinewiseDown
        exp_alerts:
          - exp_labels: {severity: critical, job: linewise}
            exp_annotations:
              summary: The service does not answer. Events wait on the broker and the plan is frozen.

  - name: a reconnection is forgiven, and an outage is not
    interval: 1m
    input_series:
      - {series: 'linewise_broker_connected', values: 1 0 1 0 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: LinewiseBrokerDown, exp_alerts: []}
      - eval_time: 4m
        alertname: LinewiseBrokerDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The service cannot reach the broker. Its log gives the cause.

  - name: not being ready is left to the broker's alert while the broker is down
    interval: 1m
    input_series:
      - {series: 'linewise_ready', values: 0x20}
      - {series: 'linewise_broker_connected', values: 0x9 1x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: LinewiseNotReady, exp_alerts: []}
      - eval_time: 16m
        alertname: LinewiseNotReady
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The service is connected but cannot work. /readyz says why.

  - name: an event that waits for its plan makes the plan stale
    interval: 1m
    input_series:
      - {series: 'linewise_unplanned_event_age_seconds', values: 0.2x4 30+60x5}
    alert_rule_test:
      - {eval_time: 5m, alertname: LinewisePlanStale, exp_alerts: []}
      - eval_time: 9m
        alertname: LinewisePlanStale
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The plan is out of date. Look for planner failures in the log.

  - name: so does an hour with no new plan
    interval: 1m
    input_series:
      - {series: 'linewise_plan_published_timestamp_seconds', values: 0x70}
    alert_rule_test:
      - {eval_time: 55m, alertname: LinewisePlanStale, exp_alerts: []}
      - eval_time: 65m
        alertname: LinewisePlanStale
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The plan is out of date. Look for planner failures in the log.

  - name: replans are quick for half an hour, and then slow
    interval: 1m
    input_series:
      - {series: 'linewise_replan_seconds_bucket{le="5"}', values: 0+10x30 300x30}
      - {series: 'linewise_replan_seconds_bucket{le="10"}', values: 0+10x61}
      - {series: 'linewise_replan_seconds_bucket{le="+Inf"}', values: 0+10x61}
    alert_rule_test:
      - {eval_time: 30m, alertname: LinewiseReplansSlow, exp_alerts: []}
      - eval_time: 55m
        alertname: LinewiseReplansSlow
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over one replan in twenty takes more than 5 s. Is the processor shared?

  - name: a rejection alerts for a quarter of an hour, and a repeat never
    interval: 1m
    input_series:
      - {series: 'linewise_events_total{type="line.up", outcome="rejected"}', values: 0x5 1x30}
      - {series: 'linewise_events_total{type="line.up", outcome="repeated"}', values: 0+5x35}
    alert_rule_test:
      - {eval_time: 5m, alertname: LinewiseEventsRejected, exp_alerts: []}
      - eval_time: 7m
        alertname: LinewiseEventsRejected
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Events were rejected, so the plan lacks them. The page gives the reasons.
      - {eval_time: 25m, alertname: LinewiseEventsRejected, exp_alerts: []}

  - name: what was counted before the first scrape alerts too
    interval: 1m
    input_series:
      - {series: 'linewise_events_total{type="line.up", outcome="rejected"}', values: 3x30}
      - {series: 'linewise_failures_total{part="store"}', values: 1x30}
    alert_rule_test:
      - eval_time: 2m
        alertname: LinewiseEventsRejected
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Events were rejected, so the plan lacks them. The page gives the reasons.
      - eval_time: 2m
        alertname: LinewiseFailures
        exp_alerts:
          - exp_labels: {severity: warning, part: store}
            exp_annotations:
              summary: The service lived through a failure (store). Its log has the details.
      - {eval_time: 20m, alertname: LinewiseEventsRejected, exp_alerts: []}
      - {eval_time: 20m, alertname: LinewiseFailures, exp_alerts: []}

  - name: so does a count that reaches its old value between a restart and the next scrape
    interval: 1m
    input_series:
      - {series: 'linewise_events_total{type="line.up", outcome="rejected"}', values: 3x60}
      - {series: 'linewise_process_start_time_seconds', values: 0x29 1790x30}
    alert_rule_test:
      - {eval_time: 25m, alertname: LinewiseEventsRejected, exp_alerts: []}
      - eval_time: 32m
        alertname: LinewiseEventsRejected
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Events were rejected, so the plan lacks them. The page gives the reasons.
      - {eval_time: 50m, alertname: LinewiseEventsRejected, exp_alerts: []}

  - name: a loss is critical at once, and a fault that is worked around may pass
    interval: 1m
    input_series:
      - {series: 'linewise_problem{kind="session_lost"}', values: 0x2 1x10}
      - {series: 'linewise_problem{kind="plant_loss"}', values: 0x2 1x10}
      - {series: 'linewise_problem{kind="flapping"}', values: 0 1 1 0x10}
    alert_rule_test:
      - {eval_time: 2m, alertname: LinewiseDataAtRisk, exp_alerts: []}
      - eval_time: 4m
        alertname: LinewiseDataAtRisk
        exp_alerts:
          - exp_labels: {severity: critical, kind: session_lost}
            exp_annotations:
              summary: Events or plans may be lost (session_lost). The page says what happened.
      - {eval_time: 6m, alertname: LinewiseNeedsAttention, exp_alerts: []}
      - eval_time: 9m
        alertname: LinewiseNeedsAttention
        exp_alerts:
          - exp_labels: {severity: warning, kind: plant_loss}
            exp_annotations:
              summary: The service is working around a fault (plant_loss). The page says which.

  - name: a failure names its part
    interval: 1m
    input_series:
      - {series: 'linewise_failures_total{part="store"}', values: 0x5 1x5}
      - {series: 'linewise_failures_total{part="planner"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: LinewiseFailures, exp_alerts: []}
      - eval_time: 7m
        alertname: LinewiseFailures
        exp_alerts:
          - exp_labels: {severity: warning, part: store}
            exp_annotations:
              summary: The service lived through a failure (store). Its log has the details.

  - name: lateness alerts once it lasts
    interval: 1m
    input_series:
      - {series: 'linewise_late_orders', values: 1x5 0x20 2x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: LinewiseOrdersLate, exp_alerts: []}
      - {eval_time: 26m, alertname: LinewiseOrdersLate, exp_alerts: []}
      - eval_time: 45m
        alertname: LinewiseOrdersLate
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Late orders in the plan: 2. The page gives the reasons."

  - name: unplanned work alerts once it lasts
    interval: 1m
    input_series:
      - {series: 'linewise_unplanned_units', values: 50x5 0x20 1200000x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: LinewiseOrdersUnplanned, exp_alerts: []}
      - {eval_time: 26m, alertname: LinewiseOrdersUnplanned, exp_alerts: []}
      - eval_time: 45m
        alertname: LinewiseOrdersUnplanned
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Boards left out of the plan: 1200000. The page gives the reasons."

  - name: a failed validation alerts
    interval: 1m
    input_series:
      - {series: 'linewise_validation_ok', values: 1x3 0x3}
    alert_rule_test:
      - {eval_time: 3m, alertname: LinewiseValidationFailed, exp_alerts: []}
      - eval_time: 6m
        alertname: LinewiseValidationFailed
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The simulator cannot carry out the plan as it is written. The page names the runs.

  - name: drift alerts once it lasts
    interval: 1m
    input_series:
      - {series: 'linewise_rate_drift_ratio{line="L1"}', values: -0.3x60 0.05x60 -0.15x130}
    alert_rule_test:
      - {eval_time: 60m, alertname: LinewiseRatesDrifting, exp_alerts: []}
      - eval_time: 250m
        alertname: LinewiseRatesDrifting
        exp_alerts:
          - exp_labels: {severity: warning, line: L1}
            exp_annotations:
              summary: L1 runs 15% off its planned rate. Run linewise calibrate.

  - name: a line that builds little of its plan alerts once that lasts
    interval: 1m
    input_series:
      - {series: 'linewise_schedule_adherence_ratio{line="L1"}', values: 0.2x120 0.9x60 0.5x250}
    alert_rule_test:
      - {eval_time: 120m, alertname: LinewiseOffSchedule, exp_alerts: []}
      - eval_time: 430m
        alertname: LinewiseOffSchedule
        exp_alerts:
          - exp_labels: {severity: warning, line: L1}
            exp_annotations:
              summary: L1 has built 50% of what was planned for it.
