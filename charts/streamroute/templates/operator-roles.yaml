{{- if .Values.rbac.create }}
{{- $name := include "streamroute.operator" . }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "streamroute.grant" (dict "root" $ "name" $name "namespace" . "rules" "streamroute.routeRules") }}
{{- end }}
{{- include "streamroute.grant" (dict "root" . "name" (print $name "-lease") "namespace" .Release.Namespace "rules" "streamroute.leaseRules") }}
{{- end }}
