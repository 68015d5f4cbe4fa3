{{/*
What Zonecut's workloads and NATS have in common. Also takes, as YAML: `container`, `volumes` (all but the one
named data), `probes`, and `files`, a change to which replaces the pods.
*/}}
{{- define "zonecut.workload" -}}
{{- $values := get .root.Values .name -}}
{{- $kind := include "zonecut.kind" . -}}
{{- $pod := mergeOverwrite (deepCopy .root.Values.pod) ($values.pod | default dict) -}}
{{- $hasClaim := and $values.persistence (dig "persistence" "enabled" true $values) -}}
apiVersion: apps/v1
kind: {{ $kind }}
metadata: {{- include "zonecut.metadata" . | nindent 2 }}
spec:
  {{- if not (or (eq $kind "DaemonSet") (dig "autoscaling" "enabled" false $values)) }}
  replicas: {{ dig "replicas" 1 $values }}
  {{- end }}
  {{- if eq $kind "StatefulSet" }}
  serviceName: {{ include "zonecut.name" . }}-pods
  podManagementPolicy: Parallel
  {{- else }}
  {{ ternary "updateStrategy" "strategy" (eq $kind "DaemonSet") }}:
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 25% }
  {{- end }}
  selector:
    matchLabels: {{- include "zonecut.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "zonecut.selector" . | fromYaml) $pod.labels | toYaml | nindent 8 }}
      annotations: {{- merge (dict "checksum/files" (sha256sum .files)) $pod.annotations | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      {{- /* The drain delay, and then the 20 s that a process may take to stop. */}}
      terminationGracePeriodSeconds: {{ add 30 (.drainDelay | default 0) }}
      securityContext: {{- toYaml $pod.securityContext | nindent 8 }}
      {{- with .root.Values.imagePullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- range $key := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $pod $key }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- if and $pod.spread (ne $kind "DaemonSet") }}
      topologySpreadConstraints:
        {{- range $label, $otherwise := $pod.spread }}
        - topologyKey: {{ $label }}
          maxSkew: 1
          whenUnsatisfiable: {{ $otherwise }}
          labelSelector:
            matchLabels: {{- include "zonecut.selector" $ | nindent 14 }}
        {{- end }}
      {{- end }}
      containers:
        - name: {{ .name }}
          {{- with $values.image | default .root.Values.image }}
          {{- $version := ternary (print "@" .digest) (print ":" (.tag | default $.root.Chart.AppVersion)) (not (empty .digest)) }}
          image: {{ print .repository $version | quote }}
          imagePullPolicy: {{ .pullPolicy }}
          {{- end }}
          {{- .container | nindent 10 }}
          {{- range $probe, $settings := mergeOverwrite (fromYaml .probes) ($values.probes | default dict) }}
          {{ $probe }}Probe: {{- toYaml $settings | nindent 12 }}
          {{- end }}
          resources: {{- toYaml $values.resources | nindent 12 }}
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        {{- .volumes | nindent 8 }}
        {{- if not $hasClaim }}
        - { name: data, emptyDir: {} }
        {{- end }}
  {{- if $hasClaim }}
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $values.persistence.storageClass }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests: { storage: {{ $values.persistence.size | quote }} }
  {{- end }}
{{- end -}}
