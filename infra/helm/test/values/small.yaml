# The least that resolves.
config:
  translog: { enabled: false }
  console: { enabled: false }
gateway: { replicas: 1, autoscaling: { enabled: false } }
iterator: { replicas: 1, autoscaling: { enabled: false } }
codec: { autoscaling: { enabled: false } }
cache: { replicas: 1, persistence: { enabled: false } }
nats: { replicas: 1 }
networkPolicy: { enabled: false }
