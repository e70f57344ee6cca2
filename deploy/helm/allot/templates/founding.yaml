{{- $founder := .Values.founder }}
{{- $voter := dict "top" . "role" "voter" }}
{{- if not .Values.genesis }}
{{- if not (and $founder.name $founder.account .Values.voter.enabled) }}
{{- fail "give the genesis with --set-file genesis=FILE or, to found a network, a voter with founder.name and founder.account" }}
{{- end }}
# The voter's stateful set takes this claim over by its name. A voting key must be made on the volume where it will run.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: data-{{ .Release.Name }}-voter-0
  labels: {{- include "allot.labels" $voter | nindent 4 }}
  annotations: {helm.sh/resource-policy: keep}
spec: {{- include "allot.claim" $voter | nindent 2 }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ .Release.Name }}-found
  labels: {{- include "allot.labels" $voter | nindent 4 }}
spec:
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      {{- include "allot.pod" $voter | nindent 6 }}
      containers:
        - name: found
          {{- include "allot.container" $voter | nindent 10 }}
          args:
            - init
            - --dir=/data/node
            - {{ printf "--name=%s" $founder.name | replace "$" "$$" | quote }}
            - --account={{ $founder.account }}
            - --host={{ .Release.Name }}-voter-0.{{ include "allot.peerDomain" $voter }}
            - --json
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: data-{{ .Release.Name }}-voter-0}
{{- end }}
