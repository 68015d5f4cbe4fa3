# A gateway on each node, behind a load balancer that cannot mix protocols.
config:
  gateway:
    listen: ['udp://0.0.0.0:5300', 'udp://[::]:5300', 'tcp://0.0.0.0:5300', 'tcp://[::]:5300']
    allow: [192.0.2.0/24]
gateway:
  kind: DaemonSet
  service:
    type: LoadBalancer
    splitByProtocol: true
    internalTrafficPolicy: Local
    ipFamilyPolicy: PreferDualStack
