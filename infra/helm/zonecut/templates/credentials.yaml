{{- if not .Values.credentials.existingSecret }}
{{- $kept := (lookup "v1" "Secret" .Release.Namespace (include "zonecut.credentials" .)).data | default dict }}
{{- $fresh := dict "console-token" (randAlphaNum 48) "nats-route" (randAlphaNum 32) }}
{{- $_ := set $fresh "cookie-secrets" (randAlphaNum 32 | sha256sum | trunc 32) }}
{{- range $user, $_ := include "zonecut.nats.users" . | fromYaml }}
{{- $_ := set $fresh (print "nats-" $user) (randAlphaNum 32) }}
{{- end }}
apiVersion: v1
kind: Secret
metadata: {{- include "zonecut.metadata" (dict "root" . "name" "credentials") | nindent 2 }}
type: Opaque
data:
  {{- range $key, $value := $fresh }}
  {{ $key }}: {{ get $kept $key | default (b64enc $value) | quote }}
  {{- end }}
{{- end }}
