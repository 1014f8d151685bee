apiVersion: v1
kind: Service
metadata:
  name: linewise
  labels: {app.kubernetes.io/name: linewise}
spec:
  selector: {app.kubernetes.io/name: linewise}
  # While the broker is away the pod is not ready, and then the page and the metrics matter most.
  publishNotReadyAddresses: true
  ports:
    - {name: http, port: 8080, targetPort: http}
