{{/* The host names of the chart's NATS nodes, as a YAML list. */}}
{{- define "zonecut.nats.hosts" -}}
{{- $name := include "zonecut.name" (dict "root" . "name" "nats") -}}
{{- range until (int .Values.nats.replicas) }}
- {{ $name }}-{{ . }}.{{ $name }}-pods.{{ $.Release.Namespace }}.svc.{{ $.Values.clusterDomain }}
{{- end }}
{{- end -}}

{{- define "zonecut.nats.url" -}}
{{- $urls := list -}}
{{- range include "zonecut.nats.hosts" . | fromYamlArray }}
{{- $urls = append $urls (printf "%s://%s:4222" (ternary "nats" "tls" (empty $.Values.nats.tls.secret)) .) }}
{{- end -}}
{{- .Values.nats.url | default (join "," $urls) -}}
{{- end -}}

{{- define "zonecut.nats.certificate" -}}
cert_file: "/credentials/tls/tls.crt"
key_file: "/credentials/tls/tls.key"
ca_file: "/credentials/tls/ca.crt"
timeout: 5
{{- end -}}

{{- define "zonecut.nats.config" -}}
{{- $nats := .Values.nats -}}
server_name: $POD_NAME
listen: "0.0.0.0:4222"
http: "0.0.0.0:8222"
jetstream { store_dir: "/data" }
authorization {
  timeout: 5
  include "users.conf"
}
{{- if $nats.tls.secret }}
tls {
  {{- include "zonecut.nats.certificate" . | nindent 2 }}
  verify: {{ not (empty $nats.tls.clientSecret) }}
}
{{- end }}
{{- if gt (int $nats.replicas) 1 }}
cluster {
  name: {{ include "zonecut.fullname" . | quote }}
  listen: "0.0.0.0:6222"
  # Clients know every node by a name that its certificate has. They need not learn addresses.
  no_advertise: true
  authorization { user: route, password: $PASSWORD_ROUTE, timeout: 5 }
  routes: [
    {{- range until (int $nats.replicas) }}
    $ROUTE_{{ . }}
    {{- end }}
  ]
  {{- if $nats.tls.secret }}
  tls {
    {{- include "zonecut.nats.certificate" . | nindent 4 }}
  }
  {{- end }}
}
{{- end }}
{{ end -}}

{{/* NATS parses what a variable holds, so a password that starts with a digit needs quotes around it. */}}
{{- define "zonecut.nats.container" -}}
args: [--config, /etc/nats/nats.conf]
env:
  - name: POD
    valueFrom: { fieldRef: { fieldPath: metadata.name } }
  - { name: POD_NAME, value: "'$(POD)'" }
  {{- range $user := append (include "zonecut.nats.users" . | fromYaml | keys | sortAlpha) "route" }}
  {{- $variable := include "zonecut.nats.variable" $user }}
  - name: RAW_{{ $variable }}
    valueFrom:
      secretKeyRef: { name: {{ include "zonecut.credentials" $ | quote }}, key: nats-{{ $user }} }
  - { name: {{ $variable }}, value: "'$(RAW_{{ $variable }})'" }
  {{- end }}
  {{- range $index, $host := include "zonecut.nats.hosts" . | fromYamlArray }}
  - { name: ROUTE_{{ $index }}, value: "'nats://route:$(RAW_PASSWORD_ROUTE)@{{ $host }}:6222'" }
  {{- end }}
ports:
  - { name: client, containerPort: 4222, protocol: TCP }
  - { name: cluster, containerPort: 6222, protocol: TCP }
  - { name: monitor, containerPort: 8222, protocol: TCP }
volumeMounts:
  - { name: config, mountPath: /etc/nats, readOnly: true }
  - { name: data, mountPath: /data }
  {{- if .Values.nats.tls.secret }}
  - { name: tls, mountPath: /credentials/tls, readOnly: true }
  {{- end }}
{{- end -}}

{{- define "zonecut.nats.volumes" -}}
- name: config
  configMap: { name: {{ include "zonecut.fullname" . }}-nats }
{{- with .Values.nats.tls.secret }}
- name: tls
  secret: { secretName: {{ quote . }}, defaultMode: {{ 0440 }} }
{{- end }}
{{- end -}}

{{/*
A node is ready once its queues have caught up, so a rolling update keeps a quorum. Calls need no quorum, so
its lack restarts nothing.
*/}}
{{- define "zonecut.nats.probes" -}}
readiness:
  httpGet: { path: /healthz, port: monitor }
  periodSeconds: 5
  timeoutSeconds: 3
  failureThreshold: 3
liveness:
  httpGet: { path: /varz, port: monitor }
  initialDelaySeconds: 10
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
{{- end -}}
