{{- $it := dict "root" . "name" "nats" }}
{{- $files := dict "users.conf" (include "zonecut.nats.usersFile" .) }}
{{- if not .Values.nats.url }}
{{- $_ := set $files "nats.conf" (include "zonecut.nats.config" .) }}
{{- end }}
---
# With an existing NATS, users.conf is here to be copied into its configuration.
apiVersion: v1
kind: ConfigMap
metadata: {{- include "zonecut.metadata" $it | nindent 2 }}
data: {{- toYaml $files | nindent 2 }}

{{- if not .Values.nats.url }}
---
apiVersion: v1
kind: Service
metadata: {{- include "zonecut.metadata" (merge (dict "suffix" "-pods") $it) | nindent 2 }}
spec:
  clusterIP: None
  # No node is ready until it has found the others.
  publishNotReadyAddresses: true
  selector: {{- include "zonecut.selector" $it | nindent 4 }}
  ports:
    - { name: client, port: 4222, targetPort: client, protocol: TCP }
    - { name: cluster, port: 6222, targetPort: cluster, protocol: TCP }
---
{{- $_ := set $it "files" (toYaml $files) }}
{{- range $part := list "container" "volumes" "probes" }}
{{- $_ := set $it $part (include (print "zonecut.nats." $part) $) }}
{{- end }}
{{ include "zonecut.workload" $it }}
{{- end }}
