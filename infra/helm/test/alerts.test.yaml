# For `promtool test rules`. Series have a value each minute, and are healthy for the first twenty.
rule_files: [../zonecut/monitoring/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - series: zonecut_gateway_queries_total{job="zonecut",instance="a"}
        values: 1x20 stale
    alert_rule_test:
      - { alertname: ZonecutNoGateway, eval_time: 22m }
      - alertname: ZonecutNoGateway
        eval_time: 24m
        exp_alerts:
          - exp_labels: { job: zonecut, severity: critical }
            exp_annotations:
              summary: No gateway can be scraped, so clients may have no resolver.

  - interval: 1m
    input_series:
      - series: up{job="zonecut",instance="a"}
        values: 1x20 0x20
    alert_rule_test:
      - { alertname: ZonecutProcessDown, eval_time: 30m }
      - alertname: ZonecutProcessDown
        eval_time: 32m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: a cannot be scraped.

  - interval: 1m
    input_series:
      - series: zonecut_ready{job="zonecut",instance="a"}
        values: 1 0 0 1x17 0x20
    alert_rule_test:
      - { alertname: ZonecutUnready, eval_time: 25m }
      - alertname: ZonecutUnready
        eval_time: 27m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: a is not ready. Its /readyz says why; usually NATS is away.

  - interval: 1m
    input_series:
      - series: process_start_time_seconds{job="zonecut",instance="a"}
        values: 1x10 2 3 4x10 5x5
    alert_rule_test:
      - { alertname: ZonecutRestarting, eval_time: 20m }
      - alertname: ZonecutRestarting
        eval_time: 26m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: a keeps restarting. Read its last log, and check its memory limit.

  - interval: 1m
    input_series:
      - series: process_cpu_seconds_total{job="zonecut",instance="a"}
        values: 0+48x20 1020+60x30
      - series: process_cpu_seconds_total{job="zonecut",instance="threaded"}
        values: 0+90x50
      - series: zonecut_gateway_thread_queries_total{job="zonecut",instance="threaded",thread="1"}
        values: 0+1x50
    alert_rule_test:
      - { alertname: ZonecutSaturated, eval_time: 30m }
      - alertname: ZonecutSaturated
        eval_time: 45m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: a fills a core, and has one thread for its work. Add replicas.

  - interval: 1m
    input_series:
      - series: zonecut_gateway_replies_total{job="zonecut",instance="a",rcode="NOERROR"}
        values: 0+6000x50
      - series: zonecut_gateway_replies_total{job="zonecut",instance="a",rcode="SERVFAIL"}
        values: 0+300x20 9000+3000x29
    alert_rule_test:
      - { alertname: ZonecutServfails, eval_time: 25m }
      - alertname: ZonecutServfails
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: zonecut, severity: critical }
            exp_annotations:
              summary: Over a tenth of replies are SERVFAIL. The console gives the reasons.

  - interval: 1m
    input_series:
      - series: zonecut_gateway_failures_total{job="zonecut",instance="a",reason="client-limit"}
        values: 0+60x30
      - series: zonecut_gateway_failures_total{job="zonecut",instance="a",reason="bus-down"}
        values: 0x20 60+60x10
    alert_rule_test:
      - { alertname: ZonecutNoIterator, eval_time: 22m }
      - alertname: ZonecutNoIterator
        eval_time: 26m
        exp_alerts:
          - exp_labels: { job: zonecut, reason: bus-down, severity: critical }
            exp_annotations:
              summary: Gateways reach no iterator (bus-down), and answer only what they know.

  - interval: 1m
    input_series:
      - series: zonecut_gateway_failures_total{job="zonecut",instance="a",reason="client-limit"}
        values: 0+600x40
      - series: zonecut_gateway_failures_total{job="zonecut",instance="a",reason="iterator-busy"}
        values: 0x20 600+600x20
    alert_rule_test:
      - { alertname: ZonecutShedding, eval_time: 25m }
      - alertname: ZonecutShedding
        eval_time: 35m
        exp_alerts:
          - exp_labels: { job: zonecut, severity: warning }
            exp_annotations:
              summary: There are more misses than the iterators can resolve. Add some, or look for a flood.

  - interval: 1m
    input_series:
      - series: zonecut_iterator_resolution_seconds_bucket{job="zonecut",instance="a",le="1"}
        values: 0+95x20 1950+50x30
      - series: zonecut_iterator_resolution_seconds_bucket{job="zonecut",instance="a",le="2.5"}
        values: 0+100x51
      - series: zonecut_iterator_resolution_seconds_bucket{job="zonecut",instance="a",le="+Inf"}
        values: 0+100x51
    alert_rule_test:
      - { alertname: ZonecutSlow, eval_time: 30m }
      - alertname: ZonecutSlow
        eval_time: 45m
        exp_alerts:
          - exp_labels: { job: zonecut, severity: warning }
            exp_annotations:
              summary: A tenth of resolutions take over a second. Check the way to the Internet, over IPv6 too.

  - interval: 1m
    input_series:
      - series: zonecut_iterator_cache_shards{job="zonecut",instance="a"}
        values: 1x20 0x20
    alert_rule_test:
      - { alertname: ZonecutNoCache, eval_time: 25m }
      - alertname: ZonecutNoCache
        eval_time: 27m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: a has no cache shard, and asks upstream for nearly everything.

  - interval: 1m
    input_series:
      - series: zonecut_gateway_policy_reloads_total{job="zonecut",instance="a",outcome="applied"}
        values: 0+1x30
      - series: zonecut_gateway_policy_reloads_total{job="zonecut",instance="a",outcome="failed"}
        values: 0x20 1x10
    alert_rule_test:
      - { alertname: ZonecutPolicyNotReloaded, eval_time: 20m }
      - alertname: ZonecutPolicyNotReloaded
        eval_time: 22m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, outcome: failed, severity: warning }
            exp_annotations:
              summary: a refused a file of its local policy. Its log names the line.

  - interval: 1m
    input_series:
      - series: zonecut_translog_up{job="zonecut",instance="a"}
        values: 1x20 0x20
    alert_rule_test:
      - { alertname: ZonecutLogStopped, eval_time: 25m }
      - alertname: ZonecutLogStopped
        eval_time: 27m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: The transparency log has stopped. Its process has logged why.

  - interval: 1m
    input_series:
      - series: zonecut_translog_submissions_total{job="zonecut",instance="a",result="invalid"}
        values: 0+1x30
      - series: zonecut_translog_submissions_total{job="zonecut",instance="a",result="full"}
        values: 0x20 1x10
    alert_rule_test:
      - { alertname: ZonecutLogRefusing, eval_time: 20m }
      - alertname: ZonecutLogRefusing
        eval_time: 22m
        exp_alerts:
          - exp_labels: { job: zonecut, result: full, severity: warning }
            exp_annotations:
              summary: The transparency log cannot store entries (full). Check translog.maxBytes and its disk.

  - interval: 1m
    input_series:
      - series: zonecut_scanner_paused{job="zonecut",instance="a"}
        values: 0x20 1x5
    alert_rule_test:
      - { alertname: ZonecutScannerPaused, eval_time: 20m }
      - alertname: ZonecutScannerPaused
        eval_time: 22m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: The brake holds changes back. Look at them, then run zonecut scanner resume.

  - interval: 1m
    input_series:
      - series: zonecut_scanner_source_up{job="zonecut",instance="a"}
        values: 1x20 0x20
    alert_rule_test:
      - { alertname: ZonecutScannerSourceDown, eval_time: 35m }
      - alertname: ZonecutScannerSourceDown
        eval_time: 37m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: The scanner cannot read the parent's delegations, and applies nothing.

  - interval: 1m
    input_series:
      - series: zonecut_scanner_lag_seconds{job="zonecut",instance="a"}
        values: 85200+60x30
    alert_rule_test:
      - { alertname: ZonecutScannerBehind, eval_time: 20m }
      - alertname: ZonecutScannerBehind
        eval_time: 22m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: A scan has been due for over a day. Add workers.

  - interval: 1m
    input_series:
      - series: zonecut_authority_outdated_zones{job="zonecut",instance="a"}
        values: 0x20 1x20
    alert_rule_test:
      - { alertname: ZonecutZoneOutdated, eval_time: 25m }
      - alertname: ZonecutZoneOutdated
        eval_time: 27m
        exp_alerts:
          - exp_labels: { job: zonecut, instance: a, severity: warning }
            exp_annotations:
              summary: a refused a zone file, and serves an older version. Its log names the line.
