# The image's configuration. Mount yours over it, or override its keys with ZONECUT_* variables.
dataDir: /var/lib/zonecut
admin:
  listen: 0.0.0.0:8053
gateway:
  listen: [udp://0.0.0.0:5300, tcp://0.0.0.0:5300]
  # Loopback, the usual default, may be a proxy that relays anybody's queries.
  proxyControl: { allowUpstreams: [] }
