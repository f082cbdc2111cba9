{{- if and .Values.persistence.enabled (not .Values.persistence.existingClaim) (not (include "botgate.postgresql" .)) -}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "botgate.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "botgate.labels" . | nindent 4 }}
  annotations:
    # It may hold replies that are half sent.
    helm.sh/resource-policy: keep
spec:
  accessModes: [{{ .Values.persistence.accessMode }}]
  {{- with .Values.persistence.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote .Values.persistence.size }}
{{- end }}
