{{- /* Ports that a service may reach on any address: DNS, DoT and DoQ, HTTPS, and EPP. */}}
{{- define "zonecut.upstreamPorts" }}
gateway: { TCP: [443] }
iterator: { UDP: [53, 853], TCP: [53, 853, 443] }
scanworker: { UDP: [53], TCP: [53] }
scanner: { UDP: [53], TCP: [53, 700] }
{{- end }}

{{- if .Values.networkPolicy.enabled }}
{{- $upstreamPorts := include "zonecut.upstreamPorts" . | fromYaml }}
{{- $services := include "zonecut.services" . | fromYamlArray }}
{{- $natsPods := dict "podSelector" (dict "matchLabels" (include "zonecut.selector" (dict "root" . "name" "nats") | fromYaml)) }}
{{- range $name := include "zonecut.workloads" . | fromYamlArray }}
{{- $it := dict "root" $ "name" $name }}
{{- $more := (get $.Values $name).networkPolicy | default dict }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "zonecut.metadata" $it | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "zonecut.selector" $it | nindent 6 }}
  policyTypes: [Ingress, Egress]

  ingress:
    {{- if eq $name "nats" }}
    - ports: [{ port: 4222, protocol: TCP }]
      from:
        - podSelector:
            matchLabels: {{- include "zonecut.releaseSelector" $ | nindent 14 }}
            matchExpressions:
              - { key: app.kubernetes.io/component, operator: In, values: {{ without $services "authority" | toJson }} }
    - ports: [{ port: 6222, protocol: TCP }]
      from: [{{ toJson $natsPods }}]
    {{- else }}
    {{- /* A rule with no peers would admit everybody. */}}
    {{- with $.Values.networkPolicy.monitoring }}
    - ports: [{ port: {{ include "zonecut.adminPort" $it }}, protocol: TCP }]
      from: {{ toJson . }}
    {{- end }}
    {{- with include "zonecut.listeners" $it | fromYamlArray }}
    - ports:
        {{- range . }}
        - { port: {{ .containerPort }}, protocol: {{ .protocol }} }
        {{- end }}
    {{- end }}
    {{- end }}
    {{- with $more.ingress }}{{ toYaml . | nindent 4 }}{{ end }}

  egress:
    {{- with $.Values.networkPolicy.clusterDns }}
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
      to: {{ toJson . }}
    {{- end }}
    {{- if eq $name "nats" }}
    - ports: [{ port: 6222, protocol: TCP }]
      to: [{{ toJson $natsPods }}]
    {{- else }}
    {{- if eq $name "authority" }}
    {{- else if $.Values.nats.url }}
    - ports:
        {{- $ports := list }}
        {{- range splitList "," $.Values.nats.url }}
        {{- $ports = append $ports (regexFind ":[0-9]+$" . | trimPrefix ":" | default 4222 | int) }}
        {{- end }}
        {{- range uniq $ports }}
        - { port: {{ . }}, protocol: TCP }
        {{- end }}
    {{- else }}
    - ports: [{ port: 4222, protocol: TCP }]
      to: [{{ toJson $natsPods }}]
    {{- end }}
    {{- with get $upstreamPorts $name }}
    - ports:
        {{- range $protocol, $ports := . }}
        {{- range $ports }}
        - { port: {{ . }}, protocol: {{ $protocol }} }
        {{- end }}
        {{- end }}
    {{- end }}
    {{- with $.Values.networkPolicy.egress }}{{ toYaml . | nindent 4 }}{{ end }}
    {{- end }}
    {{- with $more.egress }}{{ toYaml . | nindent 4 }}{{ end }}
{{- end }}
{{- end }}
