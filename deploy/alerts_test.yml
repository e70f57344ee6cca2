# promtool test rules deploy/alerts_test.yml
# The node "ill" has every fault of a disk, a port or an index, and the node "well" has none.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'allot_disk_size_bytes{instance="ill", folder="chain"}', values: 100000x90}
      - {series: 'allot_disk_free_bytes{instance="ill", folder="chain"}', values: 4000-10x90}
      - {series: 'allot_api_requests_total{instance="ill", route="GET /a", outcome="ok"}', values: 0+100x90}
      - {series: 'allot_api_requests_total{instance="ill", route="GET /a", outcome="failed"}', values: 0+1x90}
      - {series: 'allot_api_requests_total{instance="ill", route="GET /a", outcome="busy"}', values: 0+50x90}
      - {series: 'allot_api_requests_total{instance="ill", route="GET /a", outcome="unauthorized"}', values: 0+10x90}
      - {series: 'allot_api_connections{instance="ill"}', values: 90x90}
      - {series: 'allot_api_connections_limit{instance="ill"}', values: 100x90}
      - {series: 'allot_index_rounds_behind{instance="ill"}', values: 0+5x90}
      - {series: 'allot_tls_certificate_expiry_timestamp_seconds{instance="ill"}', values: 50000x90}
      - {series: 'allot_voter_has_standby{instance="ill"}', values: 1x10 0x79}

      - {series: 'allot_disk_size_bytes{instance="well", folder="chain"}', values: 100000x90}
      - {series: 'allot_disk_free_bytes{instance="well", folder="chain"}', values: 80000-1x90}
      - {series: 'allot_api_requests_total{instance="well", route="GET /a", outcome="ok"}', values: 0+100x90}
      - {series: 'allot_api_requests_total{instance="well", route="GET /a", outcome="failed"}', values: 1x90}
      - {series: 'allot_api_requests_total{instance="well", route="GET /a", outcome="busy"}', values: 0+1x90}
      - {series: 'allot_api_requests_total{instance="well", route="GET /ready", outcome="busy"}', values: 0+50x90}
      - {series: 'allot_api_requests_total{instance="well", route="GET /a", outcome="unauthorized"}', values: 0+1x90}
      - {series: 'allot_api_connections{instance="well"}', values: 10x90}
      - {series: 'allot_api_connections_limit{instance="well"}', values: 100x90}
      - {series: 'allot_index_rounds_behind{instance="well"}', values: 1x90}
      - {series: 'allot_tls_certificate_expiry_timestamp_seconds{instance="well"}', values: 5000000x90}
      - {series: 'allot_voter_has_standby{instance="well"}', values: 0x90}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 90m
        exp_samples:
          - {labels: '{alertname="AllotStandbyGone", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotDiskNearlyFull", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotDiskFilling", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotNoRoomForRepair", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotAPIFailing", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotAPIBusy", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotAPICredentialsRefused", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotAPIConnections", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotIndexBehind", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotCertificateExpiring", instance="ill"}', value: 1}
          - {labels: '{alertname="AllotCertificateAboutToExpire", instance="ill"}', value: 1}
