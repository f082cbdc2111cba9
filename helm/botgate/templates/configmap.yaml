apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "botgate.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "botgate.labels" . | nindent 4 }}
data:
  botgate.yaml: |
    {{- include "botgate.config" . | nindent 4 }}
