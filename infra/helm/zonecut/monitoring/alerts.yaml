# For Prometheus as it is, where the job is called zonecut. The chart puts the name of its own job in.
groups:
  - name: zonecut.processes
    rules:
      - alert: ZonecutNoGateway
        expr: absent(zonecut_gateway_queries_total{job="zonecut"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No gateway can be scraped, so clients may have no resolver.
      - alert: ZonecutProcessDown
        expr: up{job="zonecut"} == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped.'
      - alert: ZonecutUnready
        expr: zonecut_ready{job="zonecut"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} is not ready. Its /readyz says why; usually NATS is away.'
      - alert: ZonecutRestarting
        expr: changes(process_start_time_seconds{job="zonecut"}[30m]) > 3
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps restarting. Read its last log, and check its memory limit.'
      - alert: ZonecutSaturated
        expr: >-
          rate(process_cpu_seconds_total{job="zonecut"}[5m]) > 0.9
          unless on (instance) zonecut_gateway_thread_queries_total{job="zonecut",thread="1"}
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} fills a core, and has one thread for its work. Add replicas.'

  - name: zonecut.resolver
    rules:
      # Broken domains always cause a few, and on a quiet resolver one client can cause a large share.
      - alert: ZonecutServfails
        expr: >-
          sum by (job) (rate(zonecut_gateway_replies_total{job="zonecut",rcode="SERVFAIL"}[5m])) > 1
          and
          sum by (job) (rate(zonecut_gateway_replies_total{job="zonecut",rcode="SERVFAIL"}[5m]))
          / sum by (job) (rate(zonecut_gateway_replies_total{job="zonecut"}[5m])) > 0.1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Over a tenth of replies are SERVFAIL. The console gives the reasons.
      - alert: ZonecutNoIterator
        expr: >-
          sum by (job, reason) (rate(zonecut_gateway_failures_total{job="zonecut",reason=~"no-iterator|bus-down"}[2m])) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: 'Gateways reach no iterator ({{ $labels.reason }}), and answer only what they know.'
      - alert: ZonecutShedding
        expr: >-
          sum by (job) (rate(zonecut_gateway_failures_total{job="zonecut",reason=~"total-limit|iterator-busy|deadline"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: There are more misses than the iterators can resolve. Add some, or look for a flood.
      - alert: ZonecutSlow
        expr: >-
          histogram_quantile(0.9, sum by (job, le) (rate(zonecut_iterator_resolution_seconds_bucket{job="zonecut"}[5m]))) > 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A tenth of resolutions take over a second. Check the way to the Internet, over IPv6 too.
      - alert: ZonecutNoCache
        expr: zonecut_iterator_cache_shards{job="zonecut"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has no cache shard, and asks upstream for nearly everything.'
      - alert: ZonecutPolicyNotReloaded
        expr: increase(zonecut_gateway_policy_reloads_total{job="zonecut",outcome="failed"}[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refused a file of its local policy. Its log names the line.'

  - name: zonecut.delegations
    rules:
      - alert: ZonecutLogStopped
        expr: zonecut_translog_up{job="zonecut"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The transparency log has stopped. Its process has logged why.
      - alert: ZonecutLogRefusing
        expr: >-
          sum by (job, result) (increase(zonecut_translog_submissions_total{job="zonecut",result=~"full|failed"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: 'The transparency log cannot store entries ({{ $labels.result }}). Check translog.maxBytes and its disk.'
      - alert: ZonecutScannerPaused
        expr: zonecut_scanner_paused{job="zonecut"} == 1
        labels: { severity: warning }
        annotations:
          summary: The brake holds changes back. Look at them, then run zonecut scanner resume.
      - alert: ZonecutScannerSourceDown
        expr: zonecut_scanner_source_up{job="zonecut"} == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The scanner cannot read the parent's delegations, and applies nothing.
      - alert: ZonecutScannerBehind
        expr: zonecut_scanner_lag_seconds{job="zonecut"} > 86400
        labels: { severity: warning }
        annotations:
          summary: A scan has been due for over a day. Add workers.
      - alert: ZonecutZoneOutdated
        expr: zonecut_authority_outdated_zones{job="zonecut"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refused a zone file, and serves an older version. Its log names the line.'
