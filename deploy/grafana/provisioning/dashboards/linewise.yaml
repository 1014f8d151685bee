apiVersion: 1
providers:
  - name: Linewise
    folder: Linewise
    type: file
    options:
      path: /etc/grafana/dashboards
