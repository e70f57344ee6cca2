# Prometheus alerts for nodes that are scraped as the job "allot". `allot status` explains each.
groups:
  - name: allot
    rules:
      - alert: AllotDown
        expr: up{job="allot"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The node does not answer."
      - alert: AllotNotReady
        expr: allot_ready == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "The node is behind, cut off or stalled."
      - alert: AllotTwoLedgers
        expr: allot_disputed == 1
        labels: {severity: page}
        annotations:
          summary: "The node has met a rival ledger, and confirms nothing until its operator chooses."
      - alert: AllotStallAhead
        expr: allot_stalls_at_round > 0
        labels: {severity: page}
        annotations:
          summary: "The look-back has fixed a stall, unless a silent voter returns."
      - alert: AllotOneFailureFromStall
        expr: allot_one_failure_from_stall == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The network cannot do without some one voter."
      - alert: AllotVoterSilent
        expr: allot_voter_silent == 1 and ignoring (account, name) allot_ready == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A voter is not heard."
      - alert: AllotVoterToEvict
        expr: allot_voters_to_evict > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "A silent voter is too large to be suspended. If they are gone, evict them."
      - alert: AllotVoterSuspended
        expr: allot_suspended_voters > 0
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "Absent stake is out of the vote. If its node is running, someone may be cutting it off."
      - alert: AllotChangeScheduled
        expr: allot_change_round > 0
        labels: {severity: info}
        annotations:
          summary: "A change has its quorum, and will take effect."
      - alert: AllotClockOff
        expr: allot_clock_off == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "This machine's clock differs from its peers' by over a minute."
      - alert: AllotBlockTimeAhead
        expr: allot_block_time_lead_seconds > 60
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Block time is ahead of this machine's clock: this clock is slow, or a voter's is or was fast."
      - alert: AllotPeerKeyShared
        expr: allot_shared_peer_keys > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Two nodes run with one peer.key. Stop the copy, or give it a key of its own."
      - alert: AllotWarning
        expr: allot_warnings > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The status has a warning: about a key, a secret, a clock, the store or the rules."
      - alert: AllotStandbyGone
        expr: allot_voter_has_standby == 0 and max_over_time(allot_voter_has_standby[7d]) == 1
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "A voter who had a standby this week has none that may take over."
      - alert: AllotDiskNearlyFull
        expr: allot_disk_free_bytes / allot_disk_size_bytes < 0.05
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "Under 5% of the disk is free. A node stops when it is full."
      - alert: AllotDiskFilling
        expr: predict_linear(allot_disk_free_bytes[6h], 7 * 86400) < 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "At the rate of the last six hours, the disk is full within a week."
      - alert: AllotNoRoomForRepair
        expr: allot_disk_free_bytes{folder="chain"} / allot_disk_size_bytes < 0.5
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "Over half of the store's disk is used, so a repair may lack room for a second store."
      - alert: AllotAPIFailing
        expr: sum without (route, outcome) (rate(allot_api_requests_total{outcome="failed"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests fail through a fault of the node's."
      - alert: AllotAPIBusy
        expr: >-
          sum without (route, outcome) (rate(allot_api_requests_total{outcome="busy", route!="GET /ready"}[5m]))
          / sum without (route, outcome) (rate(allot_api_requests_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the requests are told to try again."
      - alert: AllotAPICredentialsRefused
        expr: sum without (route, outcome) (rate(allot_api_requests_total{outcome="unauthorized"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests keep coming with a token that is wrong, expired or revoked. `allot audit` lists them."
      - alert: AllotAPIConnections
        expr: allot_api_connections / allot_api_connections_limit > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A port has nearly all the connections that it may."
      - alert: AllotIndexBehind
        expr: allot_index_rounds_behind > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The index lags, so statements, searches and feeds are late."
      - alert: AllotCertificateExpiring
        expr: allot_tls_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The API's certificate expires within two weeks."
      - alert: AllotCertificateAboutToExpire
        expr: allot_tls_certificate_expiry_timestamp_seconds - time() < 86400
        labels: {severity: page}
        annotations:
          summary: "The API's certificate expires within a day, or has."
