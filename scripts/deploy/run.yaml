# One run on the agents of agents.yaml. Set the image and the target; the report is the pod's log.
# This file has been checked against the API's schema but never applied: see docs/fleet.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: pipegauge-run
spec:
  backoffLimit: 0 # a failed run must not load the cache again unasked
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: controller
          image: pipegauge:devel
          args: [run, "redis://cache.example.com:6379", --agents, "3", --connections, "48", --duration, 30s]
          envFrom:
            - secretRef:
                name: pipegauge-nats
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
