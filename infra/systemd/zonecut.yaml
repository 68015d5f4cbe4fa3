# /etc/zonecut/zonecut.yaml. To serve other hosts, add an address of this one, and their networks.
dataDir: /var/lib/zonecut
gateway:
  listen: [udp://127.0.0.1:53, tcp://127.0.0.1:53]
  allow: [127.0.0.0/8]
