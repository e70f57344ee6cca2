{{/* Each of these takes a dictionary with the root context as "top", and "voter" or "replica" as "role". */}}

{{- define "allot.labels" -}}
app.kubernetes.io/name: allot
app.kubernetes.io/instance: {{ .top.Release.Name | quote }}
app.kubernetes.io/component: {{ .role }}
{{- end }}

{{- define "allot.peerDomain" -}}
{{ .top.Values.p2p.domain | default (printf "%s-voter.%s.svc" .top.Release.Name .top.Release.Namespace) }}
{{- end }}

{{- define "allot.claim" -}}
{{- $own := ternary .top.Values.voter .top.Values.replicas (eq .role "voter") -}}
accessModes: [ReadWriteOnce]
resources: {requests: {storage: {{ $own.storage | quote }}}}
{{- with $own.storageClassName }}
storageClassName: {{ quote . }}
{{- end }}
{{- end }}

{{- define "allot.pod" -}}
{{- $own := ternary .top.Values.voter .top.Values.replicas (eq .role "voter") -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  # On some file systems, changing the owner of a voting key makes it look like a copy.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
{{- with .top.Values.imagePullSecrets }}
imagePullSecrets:
{{- range . }}
  - name: {{ quote . }}
{{- end }}
{{- end }}
nodeSelector: {{ toJson $own.nodeSelector }}
tolerations: {{ toJson $own.tolerations }}
{{- end }}

{{- define "allot.container" -}}
{{- $own := ternary .top.Values.voter .top.Values.replicas (eq .role "voter") -}}
image: {{ required "set image to the one that you built from deploy/Containerfile" .top.Values.image | quote }}
resources: {{ toJson $own.resources }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* Settings are variables, so that a value which is taken out ends with the next start. */}}
{{- define "allot.settings" -}}
{{- $values := .top.Values -}}
{{- $settings := dict "log.format" "json" "p2p.peers" (join "," $values.peers | default "none") -}}
{{- if eq .role "voter" -}}
{{- $host := printf "/dns/$(POD).%s" (include "allot.peerDomain" .) -}}
{{- $_ := set $settings "p2p.announce" (printf "%s/tcp/4160,%s/udp/4160/quic-v1" $host $host) -}}
{{- end -}}
{{- $fixed := dict "api.listen" "0.0.0.0:4001" "api.tls_cert" "none" "api.tls_key" "none" -}}
{{- if not $values.tls.disabled -}}
{{- $_ := set $fixed "api.tls_cert" "/tls/tls.crt" -}}
{{- $_ := set $fixed "api.tls_key" "/tls/tls.key" -}}
{{- end -}}
{{- range $name, $value := $values.settings -}}
{{- if or (hasKey $fixed $name) (eq $name "p2p.peers") -}}
{{- fail (printf "settings has %s, which the chart sets from its own values" $name) -}}
{{- end -}}
{{- $_ := set $settings $name (ternary (int64 $value) $value (kindIs "float64" $value)) -}}
{{- end -}}
- name: POD
  valueFrom: {fieldRef: {fieldPath: metadata.name}}
{{- range $name, $value := merge $settings $fixed }}
- {name: ALLOT_{{ upper $name | replace "." "_" }}, value: {{ quote $value }}}
{{- end }}
{{- end }}
