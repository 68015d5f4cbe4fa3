# Every service, listener and option.
image: { repository: registry.example/zonecut, tag: '1.2' }
imagePullSecrets: [{ name: registry }]
config:
  gateway:
    listen:
      - udp://0.0.0.0:5300
      - tcp://0.0.0.0:5300
      - tls://0.0.0.0:8853
      - quic://0.0.0.0:8853
      - https://0.0.0.0:8443
    allow: [198.18.0.0/16, 127.0.0.1, '2001:db8::/32']
    blocklists: [ads.txt]
    maxWaiting: 2000000
    workers: 2
  iterator: { watch: [watched.example] }
  translog: { origin: dns.example/log, listen: '0.0.0.0:8054' }
  scanner:
    parent: example.
    zoneFile: parent.zone
    apply: { target: bus }
    notify: { listen: ['udp://0.0.0.0:5359', 'tcp://0.0.0.0:5359'] }
  authority:
    zones: [{ name: served.example, file: served.zone }]
env: [{ name: ZONECUT_LOG_LEVEL, value: info }]
pod:
  labels: { team: dns }
  annotations: { example.org/owner: dns }
  nodeSelector: { kubernetes.io/arch: amd64 }
  tolerations: [{ key: dns, operator: Exists }]
gateway:
  tlsSecret: dns-tls
  files: { ads.txt: ads.example }
  service: { type: LoadBalancer, annotations: { example.org/pool: public }, ports: { https: 4443 } }
  pod: { priorityClassName: dns, spread: { kubernetes.io/hostname: DoNotSchedule } }
  probes: { liveness: { failureThreshold: 12 } }
iterator:
  networkPolicy: { egress: [{ ports: [{ port: 5353, protocol: UDP }] }] }
scanner:
  secretFiles: [tsig]
  persistence: { storageClass: fast }
  volumes: [{ name: scratch, emptyDir: {} }]
  volumeMounts: [{ name: scratch, mountPath: /scratch }]
console:
  autoscaling: { enabled: true }
authority:
  keysSecret: zone-keys
  files:
    served.zone: |
      @ 60 SOA ns hostmaster 1 60 60 60 60
      www 60 A 192.0.2.80
nats:
  tls: { secret: nats-tls, clientSecret: nats-client }
  clients:
    registry: { consumes: [scanner.event.Change] }
networkPolicy:
  egress: [{ ports: [{ port: 4318, protocol: TCP }] }]
monitoring:
  serviceMonitor: { enabled: true, labels: { release: prometheus } }
  rules: { enabled: true }
  dashboard: { enabled: true }
