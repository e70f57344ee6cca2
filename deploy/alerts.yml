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
