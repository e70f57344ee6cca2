{{- if and .Values.p2p.domain .Values.voter.enabled }}
{{- range $i := until (ternary 2 1 .Values.voter.standby) }}
{{- $pod := printf "%s-voter-%d" $.Release.Name $i }}
---
# Other members reach one pod here, also while it is not ready.
apiVersion: v1
kind: Service
metadata:
  name: {{ $pod }}
  annotations:
    {{- $host := dict "external-dns.alpha.kubernetes.io/hostname" (printf "%s.%s" $pod $.Values.p2p.domain) }}
    {{- toYaml (merge (deepCopy $.Values.p2p.serviceAnnotations) $host) | nindent 4 }}
spec:
  type: {{ $.Values.p2p.serviceType }}
  {{- if eq $.Values.p2p.serviceType "LoadBalancer" }}
  # The node's limits go by a peer's address.
  externalTrafficPolicy: Local
  {{- end }}
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: {{ $pod }}}
  ports:
    - {name: p2p, port: 4160, targetPort: p2p}
    - {name: quic, port: 4160, targetPort: quic, protocol: UDP}
{{- end }}
{{- end }}
