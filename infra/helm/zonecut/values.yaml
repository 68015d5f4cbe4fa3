image:
  repository: zonecut
  tag: '' # default: the chart's appVersion
  digest: '' # sha256:..., in place of the tag
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Default: the release's name, with -zonecut unless it has that word.
fullnameOverride: ''
clusterDomain: cluster.local

# zonecut.yaml, for all services. As in `zonecut run`, it decides which of them run: the scanner and its workers
# need scanner.parent, the authority needs authority.zones, and translog.enabled and console.enabled may be false.
# The ports of pods, Services and network policies follow its listeners.
config:
  dataDir: /var/lib/zonecut
  admin:
    listen: 0.0.0.0:8053
  gateway:
    listen: [udp://0.0.0.0:5300, tcp://0.0.0.0:5300]
    # Loopback, the usual default, may be a sidecar that relays anybody's queries.
    proxyControl: { allowUpstreams: [] }
  authority:
    listen: [udp://0.0.0.0:5301, tcp://0.0.0.0:5301]

# Names and contents of files beside zonecut.yaml, such as root hints. A ConfigMap holds 1 MiB in all.
files: {}

# Variables for all services, as in a container: OTEL_EXPORTER_OTLP_ENDPOINT, for one.
env: []

# The NATS passwords, the console's token and the cookie secret are made at installation and kept by upgrades.
# Tools that render without the cluster, such as Argo CD, would make new ones each time: name a Secret for them.
credentials:
  existingSecret: ''

# For all pods. Each workload can override these in a `pod` of its own.
pod:
  annotations: {}
  labels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''
  # Node labels to spread a workload over, and what to do if that is not possible.
  spread:
    kubernetes.io/hostname: ScheduleAnyway
    topology.kubernetes.io/zone: ScheduleAnyway
  # On OpenShift, set the three IDs to null.
  securityContext:
    runAsNonRoot: true
    runAsUser: 10053
    runAsGroup: 10053
    fsGroup: 10053
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: { type: RuntimeDefault }

# Each of the nine services below also takes:
#   config, files, env      added to those above
#   secretFiles             names of Secrets, each mounted at /secrets/NAME
#   volumes, volumeMounts   as in a pod, for files too large for a ConfigMap
#   pod                     overrides of the above
#   probes                  timings, under startup, readiness and liveness
#   networkPolicy           more rules, under ingress and egress
# A process uses about one core at most, so add replicas rather than CPU. Only config.gateway.workers changes that:
# give it a number, since `auto` counts the node's cores, and raise the gateway's resources with it.

gateway:
  kind: Deployment # or DaemonSet, which needs no replicas, autoscaling or budget
  replicas: 2 # without autoscaling
  autoscaling: { enabled: true, minReplicas: 2, maxReplicas: 16, cpuPercent: 80 }
  maxUnavailable: 1
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 512Mi }
  # A kubernetes.io/tls Secret, for tls://, https:// and quic:// listeners.
  tlsSecret: ''
  # Every `service` also takes annotations, clusterIP, ipFamilyPolicy, loadBalancerClass, internalTrafficPolicy,
  # ports (by a listener's scheme), and splitByProtocol for a load balancer that cannot mix UDP and TCP.
  service:
    type: ClusterIP # NodePort and LoadBalancer need config.gateway.allow

iterator:
  replicas: 2
  autoscaling: { enabled: true, minReplicas: 2, maxReplicas: 32, cpuPercent: 80 }
  maxUnavailable: 1
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 768Mi }

cache:
  replicas: 2 # shards
  maxUnavailable: 1
  # The memory and the volume suit the default cache.maxBytes of 128 MiB. Raise them with it.
  resources:
    requests: { cpu: 250m, memory: 384Mi }
    limits: { memory: 768Mi }
  # Every `persistence` also takes storageClass.
  persistence: { enabled: true, size: 1Gi }

codec:
  replicas: 1
  autoscaling: { enabled: true, minReplicas: 1, maxReplicas: 4, cpuPercent: 80 }
  maxUnavailable: 1
  resources:
    requests: { cpu: 100m, memory: 96Mi }
    limits: { memory: 256Mi }

# One pod, since the log has one writer.
translog:
  maxUnavailable: 1
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 512Mi }
  persistence: { size: 2Gi }
  # For config.translog.listen.
  service: { type: ClusterIP }

# One pod: the coordinator.
scanner:
  maxUnavailable: 1
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  persistence: { size: 10Gi }
  # For config.scanner.notify.listen.
  service: { type: ClusterIP }

scanworker:
  replicas: 2
  autoscaling: { enabled: true, minReplicas: 1, maxReplicas: 8, cpuPercent: 80 }
  maxUnavailable: 1
  resources:
    requests: { cpu: 500m, memory: 192Mi }
    limits: { memory: 512Mi }

console:
  replicas: 1
  # Each replica has its own history for the charts, which a new one lacks.
  autoscaling: { enabled: false, minReplicas: 1, maxReplicas: 2, cpuPercent: 80 }
  maxUnavailable: 1
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 256Mi }

authority:
  replicas: 2
  autoscaling: { enabled: true, minReplicas: 2, maxReplicas: 8, cpuPercent: 80 }
  maxUnavailable: 1
  resources:
    requests: { cpu: 250m, memory: 128Mi }
    limits: { memory: 512Mi }
  # A Secret with the key file of each signed zone, as `zonecut zone ds` leaves it in dataDir/keys.
  keysSecret: ''
  tlsSecret: ''
  service: { type: ClusterIP }

# Also takes pod, probes and networkPolicy.
nats:
  # An existing NATS with JetStream, in place of the chart's. It needs credentials.existingSecret.
  url: ''
  # Nodes, and copies of each queue: 1, 3 or 5. With `url`, only the copies.
  replicas: 3
  image:
    repository: nats
    tag: 2.11.8
    digest: ''
    pullPolicy: IfNotPresent
  maxUnavailable: 1
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 1Gi }
  persistence: { size: 4Gi }
  tls:
    # A Secret with ca.crt, and for the chart's NATS tls.crt and tls.key. Zonecut's pods get only ca.crt.
    secret: ''
    # A Secret with tls.crt and tls.key for Zonecut's pods. The chart's NATS then demands a certificate.
    clientSecret: ''
  # Users for your own programs, such as `billing: { calls: [iterator.Resolve] }`. See bus-users.yaml.
  clients: {}

networkPolicy:
  enabled: true
  # Who may reach the admin ports.
  monitoring:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
  # Where pods look up the names of NATS. With NodeLocal DNSCache, add its address as an ipBlock.
  clusterDns:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: kube-system }
  # More rules for all of Zonecut's pods, such as one for a collector of traces.
  egress: []

monitoring:
  # These two need the Prometheus operator.
  serviceMonitor: { enabled: false, interval: 30s, labels: {} }
  rules: { enabled: false, labels: {} }
  # A ConfigMap for Grafana's sidecar.
  dashboard: { enabled: false, labels: { grafana_dashboard: '1' } }
