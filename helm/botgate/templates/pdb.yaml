{{- if .Values.podDisruptionBudget.enabled -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "botgate.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "botgate.labels" . | nindent 4 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  # A store outage makes every pod unready, which must not hold up a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "botgate.selectorLabels" . | nindent 6 }}
{{- end }}
