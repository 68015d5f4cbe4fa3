{{/* What each user does, by its name. Services that do not run are listed too, so starting one restarts no NATS. */}}
{{- define "zonecut.nats.users" -}}
{{- $users := .Files.Get "bus-users.yaml" | fromYaml -}}
{{- range $name, $uses := .Values.nats.clients }}
{{- if or (hasKey $users $name) (eq $name "route") }}
{{- fail (printf "nats.clients.%s has the name of one of the chart's users; choose another" $name) }}
{{- end }}
{{- $_ := set $users $name $uses }}
{{- end }}
{{- toYaml $users -}}
{{- end -}}

{{/* Takes `user` and `users`, and gives NATS's permissions as JSON. The subjects are those of docs/bus.md. */}}
{{- define "zonecut.nats.permissions" -}}
{{- $uses := get .users .user -}}
{{- $publish := list -}}
{{- $subscribe := list (printf "_INBOX.%s.>" .user) -}}

{{- range concat ($uses.calls | default list) ($uses.publishes | default list) }}
{{- $publish = append $publish (print "zonecut.v1." .) }}
{{- end }}
{{- range $uses.hears }}
{{- $subscribe = append $subscribe (print "zonecut.v1." .) }}
{{- end }}

{{- /* NATS's allow_responses would let a caller have a server publish on any subject, by naming it for the reply. */}}
{{- range $package := $uses.serves }}
{{- $subscribe = concat $subscribe (list (printf "zonecut.v1.%s.*" $package) (printf "zonecut.v1.%s.*.*" $package)) }}
{{- range $caller, $theirs := $.users }}
{{- range $theirs.calls }}
{{- if hasPrefix (print $package ".") . }}{{ $publish = append $publish (printf "_INBOX.%s.>" $caller) }}{{ end }}
{{- end }}
{{- end }}
{{- end }}

{{- /* Whichever end of a queue comes first makes its stream and its consumer. */}}
{{- range concat ($uses.pushes | default list) ($uses.consumes | default list) }}
{{- $subject := printf "zonecut.v1.%s.queue" . }}
{{- $stream := replace "." "_" $subject }}
{{- $patterns := list "$JS.API.STREAM.INFO.%s" "$JS.API.STREAM.CREATE.%s" "$JS.API.CONSUMER.CREATE.%s.zonecut" }}
{{- if has . ($uses.consumes | default list) }}
{{- $patterns = concat $patterns (list "$JS.API.CONSUMER.INFO.%s.zonecut" "$JS.API.CONSUMER.MSG.NEXT.%s.zonecut" "$JS.ACK.%s.zonecut.>") }}
{{- end }}
{{- range $patterns }}{{ $publish = append $publish (printf . $stream) }}{{ end }}
{{- if has . ($uses.pushes | default list) }}{{ $publish = append $publish $subject }}{{ end }}
{{- end }}

{{- /* To NATS, an empty list allows everything. */}}
{{- $rule := ternary (dict "deny" (list ">")) (dict "allow" (uniq $publish)) (empty $publish) }}
{{- dict "publish" $rule "subscribe" (dict "allow" $subscribe) | toRawJson -}}
{{- end -}}

{{- define "zonecut.nats.variable" -}}
PASSWORD_{{ . | upper | replace "-" "_" }}
{{- end -}}

{{/* A list of users for NATS's configuration. Their passwords come from its environment. */}}
{{- define "zonecut.nats.usersFile" -}}
{{- $users := include "zonecut.nats.users" . | fromYaml -}}
users: [
  {{- range $user, $_ := $users }}
  {
    user: {{ quote $user }}
    password: ${{ include "zonecut.nats.variable" $user }}
    permissions: {
      {{- range $verb, $rule := include "zonecut.nats.permissions" (dict "user" $user "users" $users) | fromJson }}
      {{- range $effect, $subjects := $rule }}
      {{ $verb }}: { {{ $effect }}: [
        {{- range $subjects }}
        {{ quote . }}
        {{- end }}
      ] }
      {{- end }}
      {{- end }}
    }
  }
  {{- end }}
]
{{ end -}}
