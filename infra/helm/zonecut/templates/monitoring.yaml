{{- $monitoring := .Values.monitoring }}
{{- $job := include "zonecut.job" . }}

{{- if $monitoring.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "zonecut.metadata" (dict "root" . "name" "metrics" "labels" $monitoring.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "zonecut.releaseSelector" . | nindent 6 }}
  endpoints:
    - port: admin
      interval: {{ $monitoring.serviceMonitor.interval }}
      relabelings:
        - { action: replace, targetLabel: job, replacement: {{ quote $job }} }
        - { action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name] }
{{- end }}

{{- if $monitoring.rules.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "zonecut.metadata" (dict "root" . "name" "alerts" "labels" $monitoring.rules.labels) | nindent 2 }}
spec: {{- .Files.Get "monitoring/alerts.yaml" | replace "job=\"zonecut\"" (printf "job=%q" $job) | nindent 2 }}
{{- end }}

{{- if $monitoring.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "zonecut.metadata" (dict "root" . "name" "dashboard" "labels" $monitoring.dashboard.labels) | nindent 2 }}
data:
  zonecut.json: {{ .Files.Get "monitoring/dashboard.json" | quote }}
{{- end }}
