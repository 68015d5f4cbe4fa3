{{- range $name := include "zonecut.workloads" . | fromYamlArray }}
{{- $it := dict "root" $ "name" $name }}
{{- $values := get $.Values $name }}
{{- if ne (include "zonecut.kind" $it) "DaemonSet" }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "zonecut.metadata" $it | nindent 2 }}
spec:
  maxUnavailable: {{ $values.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "zonecut.selector" $it | nindent 6 }}
{{- if dig "autoscaling" "enabled" false $values }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "zonecut.metadata" $it | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "zonecut.name" $it }} }
  minReplicas: {{ $values.autoscaling.minReplicas }}
  maxReplicas: {{ $values.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ $values.autoscaling.cpuPercent }} }
  behavior:
    {{- /* A pod that goes takes what it has learnt with it. */}}
    scaleDown:
      policies: [{ type: Pods, value: 1, periodSeconds: 60 }]
{{- end }}
{{- end }}
{{- end }}
