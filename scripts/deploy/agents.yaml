# Agents, one to a node. Set the image and --allow-target, and make the secret first:
#   kubectl create secret generic pipegauge-nats \
#     --from-literal=PIPEGAUGE_NATS_URL=nats://nats:4222 --from-literal=PIPEGAUGE_NATS_TOKEN=...
# This file has been checked against the API's schema but never applied: see docs/fleet.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pipegauge-agent
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: pipegauge-agent
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pipegauge-agent
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      affinity:
        podAntiAffinity: # agents on one node would share its network card
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: pipegauge-agent
      containers:
        - name: agent
          image: pipegauge:devel
          args: [agent, --allow-target, "cache.example.com:6379"]
          envFrom:
            - secretRef:
                name: pipegauge-nats
          env:
            - name: GOMAXPROCS # an agent's default --threads is half of this
              valueFrom:
                resourceFieldRef:
                  resource: requests.cpu
          resources:
            requests:
              cpu: "2"
              memory: 1Gi
            limits: # none on CPU: throttling would be measured as the cache's latency
              memory: 1Gi
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
