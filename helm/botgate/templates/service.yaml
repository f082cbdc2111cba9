{{- /* One for each listener, so that exposing the proxy does not expose the metrics. */ -}}
{{- range $listener := include "botgate.listeners" . | splitList " " }}
{{- $values := get $.Values $listener }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "botgate.serviceName" (dict "root" $ "listener" $listener) }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "botgate.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $listener }}
  {{- with $values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $values.service.type }}
  selector:
    {{- include "botgate.selectorLabels" $ | nindent 4 }}
  ports:
    - {name: {{ $listener }}, port: {{ int $values.port }}, targetPort: {{ $listener }}}
{{- end }}
