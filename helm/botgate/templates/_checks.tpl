{{/* Refuses values that the schema allows but that cannot work together. */}}
{{- define "botgate.check" -}}
{{- $config := .Values.config -}}
{{- include "botgate.refuseSecrets" (dict "path" "config" "key" "" "value" $config "env" .Values.env) -}}

{{- if and $config.store .Values.postgresql.existingSecret -}}
  {{- fail "config.store and postgresql.existingSecret both name the store; set only one" -}}
{{- end -}}
{{- if and $config.store (not (regexMatch "^postgres(ql)?://" (toString $config.store))) -}}
  {{- fail "config.store must start with postgres://. Leave it out for SQLite, or set postgresql.existingSecret if a Secret holds the whole URL" -}}
{{- end -}}
{{- if and (gt (int .Values.replicaCount) 1) (not (include "botgate.postgresql" .)) -}}
  {{- fail "replicaCount above 1 needs an external PostgreSQL, because SQLite serves one process: set postgresql.existingSecret to a Secret that holds its URL" -}}
{{- end -}}

{{- if eq .Values.mode "proxy" -}}
  {{- if not (dig "accounts" "" ($config.proxy | default dict)) -}}
    {{- fail "mode: proxy needs config.proxy.accounts, the LivePerson accounts to let in" -}}
  {{- end -}}
  {{- if or $config.bots .Values.commands.enabled .Values.admin.ingress.enabled -}}
    {{- fail "config.bots, commands.enabled and admin.ingress need mode: gateway; a proxy's bots go in config.proxy.bots" -}}
  {{- end -}}
{{- else if or $config.proxy .Values.proxy.tls.existingSecret .Values.proxy.ingress.enabled -}}
  {{- fail "config.proxy, proxy.tls and proxy.ingress need mode: proxy" -}}
{{- end -}}
{{- if and .Values.proxy.tls.clientCaKey (not .Values.proxy.tls.existingSecret) -}}
  {{- fail "proxy.tls.clientCaKey needs proxy.tls.existingSecret" -}}
{{- end -}}
{{- if and (or $config.commands .Values.commands.ingress.enabled) (not .Values.commands.enabled) -}}
  {{- fail "config.commands and commands.ingress need commands.enabled" -}}
{{- end -}}
{{- if and .Values.admin.ingress.enabled (not $config.admin) -}}
  {{- fail "admin.ingress needs config.admin.token, without which the admin API and the console are off" -}}
{{- end -}}

{{- $ports := list -}}
{{- range include "botgate.listeners" . | splitList " " -}}
  {{- $section := eq . "admin" | ternary $config (get $config . | default dict) -}}
  {{- if $section.listen -}}
    {{- fail (printf "the chart sets the listen address: use %s.port in place of the listen key under config" .) -}}
  {{- end -}}
  {{- $port := int (get $.Values .).port -}}
  {{- if has $port $ports -}}
    {{- fail (printf "%s.port is the same as admin.port" .) -}}
  {{- end -}}
  {{- $ports = append $ports $port -}}
{{- end -}}

{{- $grace := int .Values.terminationGracePeriodSeconds -}}
{{- $stop := include "botgate.stopSeconds" . | int -}}
{{- if and $grace (le $grace $stop) -}}
  {{- fail (printf "terminationGracePeriodSeconds must be above %d, the time that the drain can take; 0 works it out" $stop) -}}
{{- end -}}
{{- end -}}

{{/*
Walks the configuration, which becomes a ConfigMap, and fails at a secret that is written out.
Takes a value, its path and key, and the container's `env`. No message repeats the value.
*/}}
{{- define "botgate.refuseSecrets" -}}
{{- $variable := "\\$\\{[A-Za-z_][A-Za-z0-9_]*\\}" -}}
{{- $names := "password|secret|token|(api|app|access|private)[-_]?key" -}}
{{- $advice := "Keep it in a Secret, and write ${NAME} (with env or envFrom) or {file: /run/secrets/SECRET/KEY} (with existingSecrets)" -}}
{{- $header := regexMatch "(?i)headers\\.[^.]*(auth|cookie|credential|key|password|secret|signature|token)[^.]*$" .path -}}
{{- $secret := or $header (regexMatch (printf "(?i)(^|[-_])(%s|authorization)$" $names) .key) -}}

{{- if kindIs "invalid" .value -}}
{{- else if and $secret (kindIs "map" .value) -}}
  {{- if ne (keys .value | join ",") "file" -}}
    {{- fail (printf "%s is a secret, which must not land in a ConfigMap. %s" .path $advice) -}}
  {{- end -}}
{{- else if $secret -}}
  {{- $scheme := $header | ternary "([A-Za-z-]+ )?" "" -}}
  {{- if not (regexMatch (printf "^%s%s$" $scheme $variable) (toString .value)) -}}
    {{- fail (printf "%s is a secret, which must not land in a ConfigMap. %s" .path $advice) -}}
  {{- end -}}
  {{- range .env -}}
    {{- if and .value (contains (printf "${%s}" .name) $.value) -}}
      {{- fail (printf "%s is a secret, so env must give %s by valueFrom, not by value" $.path .name) -}}
    {{- end -}}
  {{- end -}}
{{- else if kindIs "map" .value -}}
  {{- range $key, $value := .value -}}
    {{- include "botgate.refuseSecrets" (dict "path" (printf "%s.%s" $.path $key) "key" $key "value" $value "env" $.env) -}}
  {{- end -}}
{{- else if kindIs "slice" .value -}}
  {{- range $index, $value := .value -}}
    {{- include "botgate.refuseSecrets" (dict "path" (printf "%s[%d]" $.path $index) "key" "" "value" $value "env" $.env) -}}
  {{- end -}}
{{- else if kindIs "string" .value -}}
  {{- $literal := regexReplaceAll $variable (replace "$${" "escaped" .value) "" -}}
  {{- /* A database password may hold a slash; in other URLs one ends the host. */ -}}
  {{- $password := eq .path "config.store" | ternary "[^@]+" "[^@/\\s]+" -}}
  {{- if regexMatch (printf "(?i)^[a-z]+://([^:/]*:%s@|\\S*[?&]([a-z_]*_)?(%s)=[^&])" $password $names) (trim $literal) -}}
    {{- fail (printf "%s is a URL with a secret in it, which must not land in a ConfigMap. Write that part as ${NAME}, from a Secret in env or envFrom" .path) -}}
  {{- end -}}
{{- end -}}
{{- end -}}
