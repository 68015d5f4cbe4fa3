{{- /* Values that fit the schema, but not each other. This renders nothing. */ -}}

{{- $gateway := (include "zonecut.config" (dict "root" . "name" "gateway") | fromYaml).gateway }}
{{- if and (ne .Values.gateway.service.type "ClusterIP") (not $gateway.allow) }}
{{- fail (print "gateway.service.type " .Values.gateway.service.type " needs config.gateway.allow, the networks of your clients: the default admits every private address, and a load balancer or NAT can make the whole Internet look like one") }}
{{- end }}

{{- $services := include "zonecut.services" . | fromYamlArray }}
{{- range $name := list "gateway" "authority" }}
{{- if has $name $services }}
{{- $section := get (include "zonecut.config" (dict "root" $ "name" $name) | fromYaml) $name }}
{{- range $section.listen }}
{{- if and (regexMatch "^(tls|https|quic):" .) (not (dig "tls" "cert" "" $section)) }}
{{- fail (printf "the listener %s needs a certificate; name its Secret in %s.tlsSecret" . $name) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- range dig "authority" "zones" list .Values.config }}
{{- if and (dig "sign" true .) (not $.Values.authority.keysSecret) }}
{{- fail (printf "the zone %s is signed, and each pod would make keys of its own; name their Secret in authority.keysSecret" .name) }}
{{- end }}
{{- end }}

{{- if and .Values.nats.url (not .Values.credentials.existingSecret) }}
{{- fail "nats.url needs credentials.existingSecret, with the passwords that your NATS knows" }}
{{- end }}
{{- if and .Values.nats.tls.clientSecret (not (or .Values.nats.url .Values.nats.tls.secret)) }}
{{- fail "nats.tls.clientSecret needs nats.tls.secret, with the certificate of NATS itself" }}
{{- end }}

{{- range $name := $services }}
{{- with (get $.Values $name).autoscaling }}
{{- if and .enabled (gt (int .minReplicas) (int .maxReplicas)) }}
{{- fail (printf "%s.autoscaling.minReplicas is above maxReplicas" $name) }}
{{- end }}
{{- end }}
{{- end }}
