{{/* The parts of a pod that runs one of Zonecut's services. */}}

{{- define "zonecut.container" -}}
{{- $values := get .root.Values .name -}}
{{- $dataDir := (include "zonecut.config" . | fromYaml).dataDir -}}
args: [run, {{ .name }}]
env: {{- include "zonecut.env" . | nindent 2 }}
ports:
  - { name: admin, containerPort: {{ include "zonecut.adminPort" . }}, protocol: TCP }
  {{- include "zonecut.listeners" . | indent 2 }}
volumeMounts:
  - { name: config, mountPath: /etc/zonecut, readOnly: true }
  - { name: data, mountPath: {{ $dataDir | quote }} }
  {{- /* The scanner sorts the parent there. */}}
  - { name: tmp, mountPath: /tmp }
  {{- range include "zonecut.secrets" . | fromYamlArray }}
  - { name: {{ .name }}, mountPath: {{ .path | default (print "/credentials/" .name) | quote }}, readOnly: true }
  {{- end }}
  {{- with $values.volumeMounts }}{{ toYaml . | nindent 2 }}{{ end }}
{{- end -}}

{{/* A variable of the values replaces an earlier one of the same name. */}}
{{- define "zonecut.env" -}}
{{- $all := concat (include "zonecut.ownEnv" . | fromYamlArray) .root.Values.env ((get .root.Values .name).env | default list) -}}
{{- $last := dict -}}
{{- range $all }}{{ $_ := set $last .name . }}{{ end -}}
{{- $env := list -}}
{{- range $all }}{{ $env = append $env (get $last .name) }}{{ end -}}
{{- uniq $env | toYaml -}}
{{- end -}}

{{- define "zonecut.ownEnv" -}}
- { name: ZONECUT_CONFIG, value: /etc/zonecut/zonecut.yaml }
{{- if eq .name "cache" }}
- name: ZONECUT_CACHE_SHARD
  valueFrom: { fieldRef: { fieldPath: metadata.name } }
{{- end }}
{{- if eq .name "gateway" }}
- name: ZONECUT_GATEWAY_COOKIE_SECRETS
  valueFrom:
    secretKeyRef: { name: {{ include "zonecut.credentials" .root | quote }}, key: cookie-secrets }
{{- end }}
{{- end -}}

{{/* The Secrets that a service may read. With `keys`, it gets only those. */}}
{{- define "zonecut.secrets" -}}
{{- $values := get .root.Values .name -}}
{{- $config := include "zonecut.config" . | fromYaml -}}
{{- if ne .name "authority" }}
- name: own
  secret: {{ include "zonecut.credentials" .root | quote }}
  keys: [nats-{{ .name }}{{ if eq .name "console" }}, console-token{{ end }}]
{{- with .root.Values.nats.tls.secret }}
- { name: nats-ca, secret: {{ quote . }}, keys: [ca.crt] }
{{- end }}
{{- with .root.Values.nats.tls.clientSecret }}
- { name: nats-client, secret: {{ quote . }} }
{{- end }}
{{- end }}
{{- with $values.tlsSecret }}
- { name: tls, secret: {{ quote . }} }
{{- end }}
{{- with $values.keysSecret }}
- { name: keys, secret: {{ quote . }}, path: {{ print $config.dataDir "/keys" | quote }} }
{{- end }}
{{- range $index, $secret := $values.secretFiles }}
- { name: secret-{{ $index }}, secret: {{ quote $secret }}, path: /secrets/{{ $secret }} }
{{- end }}
{{- end -}}

{{- define "zonecut.volumes" -}}
- name: config
  configMap: { name: {{ include "zonecut.name" . }} }
- { name: tmp, emptyDir: {} }
{{- range include "zonecut.secrets" . | fromYamlArray }}
- name: {{ .name }}
  secret:
    secretName: {{ .secret | quote }}
    defaultMode: {{ 0440 }}
    {{- with .keys }}
    items:
      {{- range . }}
      - { key: {{ . }}, path: {{ . }} }
      {{- end }}
    {{- end }}
{{- end }}
{{- with (get .root.Values .name).volumes }}{{ toYaml . | nindent 0 }}{{ end }}
{{- end -}}

{{/*
Five minutes to start allow for NATS, a snapshot or a large blocklist. A gateway that has started stays in its
Service without NATS, for it still answers what it knows; /readyz would take them all out at once.
*/}}
{{- define "zonecut.probes" -}}
startup:
  httpGet: { path: /readyz, port: admin }
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 150
readiness:
  httpGet: { path: {{ ternary "/readyz/serving" "/readyz" (eq .name "gateway") }}, port: admin }
  periodSeconds: 5
  timeoutSeconds: 3
  failureThreshold: 3
liveness:
  httpGet: { path: /healthz, port: admin }
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
{{- end -}}
