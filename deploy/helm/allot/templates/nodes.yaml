{{- if .Values.genesis }}
{{- $tls := .Values.tls }}
{{- if eq $tls.disabled (ne $tls.secretName "") }}
{{- fail "set either tls.secretName, or tls.disabled if something else encrypts the traffic between pods" }}
{{- end }}
{{- $voters := ternary (ternary 2 1 .Values.voter.standby) 0 .Values.voter.enabled }}
# That of a permissioned network is no public file.
apiVersion: v1
kind: Secret
metadata:
  name: {{ .Release.Name }}-genesis
data:
  genesis.json: {{ b64enc .Values.genesis }}
{{- range $role, $count := dict "voter" $voters "replica" (int .Values.replicas.count) }}
{{- if $count }}
{{- $this := dict "top" $ "role" $role }}
{{- $name := printf "%s-%s" $.Release.Name $role }}
{{- $labels := include "allot.labels" $this }}
---
# The voter and its standby are one set, so that an upgrade takes one down only while the other is ready.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  labels: {{- $labels | nindent 4 }}
spec:
  serviceName: {{ $name }}
  replicas: {{ $count }}
  # No node is ready while its network is stalled, so none may wait for another to start.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- $labels | nindent 6 }}
  template:
    metadata:
      labels: {{- $labels | nindent 8 }}
      annotations: {checksum/genesis: {{ sha256sum $.Values.genesis | quote }}}
    spec:
      {{- include "allot.pod" $this | nindent 6 }}
      terminationGracePeriodSeconds: 60
      {{- if eq $role "voter" }}
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {{- $labels | nindent 18 }}
      {{- end }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- $labels | nindent 14 }}
      initContainers:
        - name: init
          {{- include "allot.container" $this | nindent 10 }}
          args: [init, --dir=/data/node, --genesis=/genesis/genesis.json, --tokens=/tokens/tokens.json]
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: genesis, mountPath: /genesis, readOnly: true}
            - {name: tokens, mountPath: /tokens, readOnly: true}
      containers:
        - name: node
          {{- include "allot.container" $this | nindent 10 }}
          args: [node, --dir=/data/node]
          env: {{- include "allot.settings" $this | nindent 12 }}
          ports:
            - {name: api, containerPort: 4001}
            - {name: p2p, containerPort: 4160}
            - {name: quic, containerPort: 4160, protocol: UDP}
          {{- $scheme := ternary "HTTP" "HTTPS" $tls.disabled }}
          # A store may take long to open after an upgrade.
          startupProbe:
            httpGet: {path: /health, port: api, scheme: {{ $scheme }}}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 720
          # It does not ask for /ready, since no restart helps a node whose network is stalled.
          livenessProbe:
            httpGet: {path: /health, port: api, scheme: {{ $scheme }}}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /ready, port: api, scheme: {{ $scheme }}}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tokens, mountPath: /tokens, readOnly: true}
            {{- if not $tls.disabled }}
            - {name: tls, mountPath: /tls, readOnly: true}
            {{- end }}
      volumes:
        - name: genesis
          secret: {secretName: {{ $.Release.Name }}-genesis, defaultMode: 0440}
        - name: tokens
          secret:
            secretName: {{ $.Values.tokensSecretName | default (printf "%s-tokens" $.Release.Name) | quote }}
            defaultMode: 0440
            optional: true
        {{- if not $tls.disabled }}
        - name: tls
          secret: {secretName: {{ quote $tls.secretName }}, defaultMode: 0440}
        {{- end }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {{- include "allot.claim" $this | nindent 8 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ $name }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- $labels | nindent 6 }}
---
# It names the pods. They must find each other before any can be ready.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- $labels | nindent 4 }}
  ports:
    - {name: api, port: 4001, targetPort: api}
    - {name: p2p, port: 4160, targetPort: p2p}
    - {name: quic, port: 4160, targetPort: quic, protocol: UDP}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-api
spec:
  # A client must ask for its payment where it has sent it, and the explorer's sessions are one node's.
  sessionAffinity: ClientIP
  selector: {{- $labels | nindent 4 }}
  ports:
    - {name: api, port: 4001, targetPort: api}
{{- end }}
{{- end }}
{{- end }}
