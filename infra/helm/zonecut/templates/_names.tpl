{{/* Templates about one workload take a dictionary with `root`, the chart's context, and `name`. */}}

{{/* Leaves room for the longest suffix, and for the 11 characters that a StatefulSet adds in a label. */}}
{{- define "zonecut.fullname" -}}
{{- $usual := ternary .Release.Name (print .Release.Name "-zonecut") (contains "zonecut" .Release.Name) -}}
{{- .Values.fullnameOverride | default $usual | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{- define "zonecut.name" -}}
{{ include "zonecut.fullname" .root }}-{{ .name }}
{{- end -}}

{{- define "zonecut.releaseSelector" -}}
app.kubernetes.io/name: zonecut
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "zonecut.selector" -}}
{{ include "zonecut.releaseSelector" .root }}
app.kubernetes.io/component: {{ .name }}
{{- end -}}

{{/* Also takes a `suffix` for the name, and more `labels`. */}}
{{- define "zonecut.metadata" -}}
name: {{ include "zonecut.name" . }}{{ .suffix | default "" }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "zonecut.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .root.Release.Service }}
  {{- with .labels }}{{ toYaml . | nindent 2 }}{{ end }}
{{- end -}}

{{- define "zonecut.credentials" -}}
{{ .Values.credentials.existingSecret | default (print (include "zonecut.fullname" .) "-credentials") }}
{{- end -}}

{{/* The Prometheus job, which keeps the alerts of two releases apart. */}}
{{- define "zonecut.job" -}}
{{ .Release.Namespace }}/{{ include "zonecut.fullname" . }}
{{- end -}}

{{/* The services that run, as a YAML list. `zonecut run` chooses in the same way. */}}
{{- define "zonecut.services" -}}
{{- $config := .Values.config -}}
- gateway
- iterator
- cache
- codec
{{- if dig "translog" "enabled" true $config }}
- translog
{{- end }}
{{- if dig "console" "enabled" true $config }}
- console
{{- end }}
{{- if dig "scanner" "parent" "" $config }}
- scanner
- scanworker
{{- end }}
{{- if dig "authority" "zones" list $config }}
- authority
{{- end }}
{{- end -}}

{{/* Those, and the chart's NATS. */}}
{{- define "zonecut.workloads" -}}
{{ include "zonecut.services" . }}
{{- if not .Values.nats.url }}
- nats
{{- end }}
{{- end -}}

{{- define "zonecut.kind" -}}
{{- $values := get .root.Values .name -}}
{{- if hasKey $values "persistence" }}StatefulSet{{ else }}{{ $values.kind | default "Deployment" }}{{ end -}}
{{- end -}}
