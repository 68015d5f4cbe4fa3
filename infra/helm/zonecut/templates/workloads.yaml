{{- range $name := include "zonecut.services" . | fromYamlArray }}
{{- $it := dict "root" $ "name" $name }}
{{- $files := include "zonecut.files" $it }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "zonecut.metadata" $it | nindent 2 }}
data: {{- $files | nindent 2 }}
---
{{- $_ := set $it "files" $files }}
{{- $_ := set $it "drainDelay" (include "zonecut.config" $it | fromYaml).admin.drainDelay }}
{{- range $part := list "container" "volumes" "probes" }}
{{- $_ := set $it $part (include (print "zonecut." $part) $it) }}
{{- end }}
{{ include "zonecut.workload" $it }}
{{- end }}
