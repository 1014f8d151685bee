# One instance plans one site: give each site a namespace. docs/deployment.md shows how to make
# the ConfigMap linewise-plant and the Secret linewise.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: linewise
  labels: {app.kubernetes.io/name: linewise}
spec:
  # Never more: two would share an MQTT session. A StatefulSet ends the old pod before the new starts.
  replicas: 1
  # By default, a pod that never becomes ready is never replaced, even by a mended manifest.
  podManagementPolicy: Parallel
  serviceName: linewise
  selector:
    matchLabels: {app.kubernetes.io/name: linewise}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linewise}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # Or Kubernetes would set LINEWISE_* variables of its own.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: linewise
          image: linewise:local  # Replace with the name under which you pushed the image.
          args: [serve, /etc/linewise/plant.yaml]
          env:
            - {name: LINEWISE_BROKER, value: "mqtt://mosquitto:1883"}  # Replace with your broker.
            - {name: LINEWISE_BROKER_USERNAME, value: linewise}
            - {name: LINEWISE_BROKER_PASSWORD_FILE, value: /etc/linewise-secrets/broker-password}
            - {name: LINEWISE_HTTP_TOKEN_FILE, value: /etc/linewise-secrets/http-token}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 768Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/linewise}
            - {name: plant, mountPath: /etc/linewise, readOnly: true}
            - {name: secrets, mountPath: /etc/linewise-secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: plant
          configMap: {name: linewise-plant}
        - name: secrets
          secret: {secretName: linewise}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        # SQLite needs a block device or a local disk, not NFS.
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
