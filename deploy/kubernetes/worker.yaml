apiVersion: apps/v1
kind: Deployment
metadata:
  name: cassferry-worker
  labels:
    app.kubernetes.io/name: cassferry-worker
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: cassferry-worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cassferry-worker
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # A service named postgres or temporal would otherwise add variables that their clients read.
      enableServiceLinks: false
      # SIGTERM drains the worker. What is still running after this time is done again by another.
      terminationGracePeriodSeconds: 120
      # No user or group is named: OpenShift assigns its own, and elsewhere the image's apply.
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: cassferry
          args: [worker, --connections, /etc/cassferry/connections.yaml, --listen, "0.0.0.0:9464"]
          envFrom:
            - configMapRef:
                name: cassferry-settings
            - secretRef:
                name: cassferry-credentials
          env:
            - name: CASSFERRY_SCRATCH
              value: /scratch
            # Half of the limit: DuckDB and the row buffers live outside Node's heap.
            - name: NODE_OPTIONS
              value: --max-old-space-size=2048
          ports:
            - name: http
              containerPort: 9464
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 2Gi, ephemeral-storage: 10Gi }
            limits: { cpu: "2", memory: 4Gi, ephemeral-storage: 21Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: connections, mountPath: /etc/cassferry, readOnly: true }
            - { name: certificates, mountPath: /etc/cassferry-tls, readOnly: true }
            - { name: scratch, mountPath: /scratch }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: connections
          configMap: { name: cassferry-connections }
        - name: certificates
          secret: { secretName: cassferry-tls, optional: true }
        - name: scratch
          emptyDir: { sizeLimit: 20Gi }
        - name: tmp
          emptyDir: { sizeLimit: 512Mi }
