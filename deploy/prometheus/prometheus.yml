global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Alerts show in Prometheus and on the service's dashboard. To have them sent, name an Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs: [{targets: ["alertmanager:9093"]}]

scrape_configs:
  # One target for each site. The alerts rely on the job's name.
  - job_name: linewise
    static_configs:
      - targets: ["linewise:8080"]

  # Found by name, so that there is a target only while the simulated factory runs.
  - job_name: linewise-twin
    dns_sd_configs:
      - {names: [twin], type: A, port: 8080}
