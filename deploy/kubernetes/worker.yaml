apiVersion: apps/v1
kind: Deployment
metadata:
  name: pursuit-worker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: pursuit
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pursuit
        app.kubernetes.io/component: worker
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      # A node hands its jobs back and exits within 10 s of SIGTERM.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: pursuit
          image: pursuit
          args: [worker]
          envFrom:
            - configMapRef: {name: pursuit}
            - secretRef: {name: pursuit}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          # This one leaves the database out, so that an outage restarts nothing.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 16Gi}
            limits: {cpu: "4", memory: 8Gi, ephemeral-storage: 24Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /data}
      volumes:
        - name: scratch
          emptyDir: {}
---
# Needs an adapter that serves this metric; docs/deploy.md has the rule.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: pursuit-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: pursuit-worker}
  minReplicas: 1
  maxReplicas: 10
  metrics:
    # Queued and running jobs together, so that a busy worker is not removed when the queue is empty.
    - type: External
      external:
        metric: {name: pursuit_unfinished_jobs}
        target: {type: AverageValue, averageValue: "4"}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
