{{/* One service's zonecut.yaml: what the chart knows, under the shared `config`, under the service's own. */}}
{{- define "zonecut.config" -}}
{{- $own := (get .root.Values .name).config | default dict -}}
{{- $config := mergeOverwrite (include "zonecut.wiring" . | fromYaml) (deepCopy .root.Values.config) (deepCopy $own) -}}
{{- include "zonecut.refuseSecrets" $config -}}
{{- /* A process checks every section, and only their own pods have the secrets that these need. */ -}}
{{- if and $config.scanner (ne .name "scanner") }}{{ $_ := set $config "scanner" (omit $config.scanner "apply" "transfer") }}{{ end }}
{{- range $server := list "gateway" "authority" }}
{{- if ne $server $.name }}{{ $_ := unset $config $server }}{{ end }}
{{- end }}
{{- toYaml $config -}}
{{- end -}}

{{- define "zonecut.wiring" -}}
{{- $nats := .root.Values.nats -}}
{{- /* The authority needs no bus, and without one it starts and stays ready while NATS is down. */ -}}
{{- if ne .name "authority" }}
bus:
  url: {{ include "zonecut.nats.url" .root | quote }}
  user: {{ .name }}
  passwordFile: /credentials/own/nats-{{ .name }}
  replicas: {{ $nats.replicas }}
  {{- if or $nats.tls.secret $nats.tls.clientSecret }}
  tls:
    {{- if $nats.tls.secret }}
    ca: /credentials/nats-ca/ca.crt
    {{- end }}
    {{- if $nats.tls.clientSecret }}
    cert: /credentials/nats-client/tls.crt
    key: /credentials/nats-client/tls.key
    {{- end }}
  {{- end }}
{{- end }}
{{- if has .name (list "gateway" "authority") }}
admin:
  {{- /* Time for every node to take a stopping pod out of its Service. */}}
  drainDelay: 5
{{- end }}
{{- if (get .root.Values .name).tlsSecret }}
{{ .name }}:
  tls: { cert: /credentials/tls/tls.crt, key: /credentials/tls/tls.key }
{{- end }}
{{- if eq .name "console" }}
console:
  tokenFile: /credentials/own/console-token
{{- end }}
{{- end -}}

{{- define "zonecut.refuseSecrets" -}}
{{- $keys := list "bus.password" "console.token" "gateway.cookieSecrets" "scanner.transfer.key.secret" "scanner.apply.update.key.secret" "scanner.apply.epp.password" -}}
{{- range $key := $keys }}
{{- $value := $ }}
{{- range splitList "." $key }}{{ $value = get ($value | default dict) . }}{{ end }}
{{- if $value }}
{{- $variable := $key | replace "." "_" | snakecase | upper }}
{{- fail (printf "config.%s would be readable in a ConfigMap; set ZONECUT_%s from a Secret, in the service's env" $key $variable) }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "zonecut.portOf" -}}
{{- $port := regexFind ":[0-9]+$" . | trimPrefix ":" | int -}}
{{- if lt $port 1024 }}
{{- fail (printf "the listener %s must end in a port above 1023, since pods have no privileges; the Service has the usual one" .) }}
{{- end }}
{{- $port -}}
{{- end -}}

{{- define "zonecut.adminPort" -}}
{{ include "zonecut.portOf" (include "zonecut.config" . | fromYaml).admin.listen }}
{{- end -}}

{{/* The ports on which a service takes clients, as a YAML list of container ports named for their schemes. */}}
{{- define "zonecut.listeners" -}}
{{- $config := include "zonecut.config" . | fromYaml -}}
{{- $urls := list -}}
{{- if has .name (list "gateway" "authority") }}{{ $urls = (get $config .name).listen }}{{ end -}}
{{- if eq .name "scanner" }}{{ $urls = dig "scanner" "notify" "listen" list $config }}{{ end -}}
{{- if eq .name "translog" }}
{{- with dig "translog" "listen" "" $config }}{{ $urls = list (print "http://" .) }}{{ end }}
{{- end -}}
{{- $ports := dict -}}
{{- range $urls }}
{{- $scheme := splitList "://" . | first }}
{{- $port := include "zonecut.portOf" . }}
{{- if ne $port (get $ports $scheme | default $port) }}
{{- fail (printf "the %s:// listeners of %s must share one port, for its Service" $scheme $.name) }}
{{- end }}
{{- $_ := set $ports $scheme $port }}
{{- end -}}
{{- range $scheme, $port := $ports }}
- { name: {{ $scheme }}, containerPort: {{ $port }}, protocol: {{ ternary "UDP" "TCP" (has $scheme (list "udp" "quic")) }} }
{{- end }}
{{- end -}}

{{/* The folder /etc/zonecut. */}}
{{- define "zonecut.files" -}}
{{- $own := (get .root.Values .name).files | default dict -}}
{{- mergeOverwrite dict .root.Values.files $own (dict "zonecut.yaml" (include "zonecut.config" .)) | toYaml -}}
{{- end -}}
