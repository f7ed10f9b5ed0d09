{{- define "streamroute.fullname" -}}
{{- $name := contains "streamroute" .Release.Name | ternary .Release.Name (print .Release.Name "-streamroute") -}}
{{- .Values.fullnameOverride | default $name | trunc 53 | trimSuffix "-" -}}
{{- end }}

{{/* The name of the Deployment, the Lease and the operator's roles. */}}
{{- define "streamroute.operator" -}}
{{ include "streamroute.fullname" . }}-operator
{{- end }}

{{- define "streamroute.serviceAccount" -}}
{{- if .Values.serviceAccount.create -}}
{{ .Values.serviceAccount.name | default (include "streamroute.operator" .) }}
{{- else -}}
{{ required "serviceAccount.name must name your own account when serviceAccount.create is false" .Values.serviceAccount.name }}
{{- end -}}
{{- end }}

{{- define "streamroute.image" -}}
{{- $tag := .Values.image.tag | default .Chart.AppVersion -}}
{{- /* A tag of digits in a values file arrives as a float, which would be printed with an exponent. */ -}}
{{- if kindIs "float64" $tag }}{{ $tag = int64 $tag }}{{ end -}}
{{ .Values.image.repository }}:{{ $tag }}{{ with .Values.image.digest }}@{{ . }}{{ end }}
{{- end }}

{{/* A Deployment's selector cannot change, so neither can these. */}}
{{- define "streamroute.selector" -}}
app.kubernetes.io/name: streamroute
app.kubernetes.io/component: operator
{{- end }}

{{/* Takes a list: the root context, then any maps of further labels. */}}
{{- define "streamroute.labels" -}}
{{- $labels := include "streamroute.selector" . | fromYaml -}}
{{- range append (rest .) (first .).Values.commonLabels }}{{ $labels = merge $labels (. | default dict) }}{{ end -}}
{{ toYaml $labels }}
{{- end }}
