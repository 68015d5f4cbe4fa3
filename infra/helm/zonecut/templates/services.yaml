{{- $usualPorts := dict "udp" 53 "tcp" 53 "tls" 853 "quic" 853 "https" 443 "http" 80 }}
{{- range $name := include "zonecut.services" . | fromYamlArray }}
{{- $it := dict "root" $ "name" $name }}
---
# For scraping, and apart from the Service for clients so that no load balancer publishes the admin port.
apiVersion: v1
kind: Service
metadata: {{- include "zonecut.metadata" (merge (dict "suffix" "-pods") $it) | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "zonecut.selector" $it | nindent 4 }}
  ports:
    - { name: admin, port: {{ include "zonecut.adminPort" $it }}, targetPort: admin, protocol: TCP }

{{- $service := (get $.Values $name).service | default dict }}
{{- $portsBySuffix := dict }}
{{- range include "zonecut.listeners" $it | fromYamlArray }}
{{- $suffix := ternary (print "-" (lower .protocol)) "" (not (empty $service.splitByProtocol)) }}
{{- /* NOTIFY has no usual port: the parent's DSYNC records name it (RFC 9859). */}}
{{- $usual := ternary .containerPort (get $usualPorts .name) (eq $name "scanner") }}
{{- $port := dict "name" .name "port" (dig "ports" .name $usual $service) "targetPort" .name "protocol" .protocol }}
{{- $_ := set $portsBySuffix $suffix (append (get $portsBySuffix $suffix | default list) $port) }}
{{- end }}

{{- range $suffix, $ports := $portsBySuffix }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "zonecut.metadata" (merge (dict "suffix" $suffix) $it) | nindent 2 }}
  {{- with $service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- pick $service "type" "clusterIP" "ipFamilyPolicy" "loadBalancerClass" "internalTrafficPolicy" | toYaml | nindent 2 }}
  {{- if ne $service.type "ClusterIP" }}
  # With Cluster, a node would put its own address in place of the client's.
  externalTrafficPolicy: Local
  {{- end }}
  {{- if and (eq $service.type "LoadBalancer") (eq $name "gateway") }}
  loadBalancerSourceRanges:
    {{- range (include "zonecut.config" $it | fromYaml).gateway.allow }}
    - {{ ternary . (print . (ternary "/128" "/32" (contains ":" .))) (contains "/" .) | quote }}
    {{- end }}
  {{- end }}
  selector: {{- include "zonecut.selector" $it | nindent 4 }}
  ports: {{- toYaml $ports | nindent 4 }}
{{- end }}
{{- end }}
