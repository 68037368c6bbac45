apiVersion: apps/v1
kind: Deployment
metadata:
  name: pursuit-api
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: pursuit
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pursuit
        app.kubernetes.io/component: api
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
          args: [serve, --workers, "0", --api-keys, /keys/keys, --max-upload-bytes, 2GiB]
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
          # Gives the Service time to stop sending requests here.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 1Gi, ephemeral-storage: 16Gi}
            limits: {cpu: "2", memory: 6Gi, ephemeral-storage: 24Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /data}
            - {name: keys, mountPath: /keys, readOnly: true}
      volumes:
        - name: scratch
          emptyDir: {}
        - name: keys
          secret: {secretName: pursuit-keys}
---
apiVersion: v1
kind: Service
metadata:
  name: pursuit
spec:
  selector:
    app.kubernetes.io/name: pursuit
    app.kubernetes.io/component: api
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pursuit-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: pursuit
      app.kubernetes.io/component: api
