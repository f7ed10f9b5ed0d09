{{- if .Values.podMonitor.enabled }}
{{- range $component := list "operator" "worker" }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "streamroute.fullname" $ }}-{{ $component }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "streamroute.labels" (list $ $.Values.podMonitor.labels) | nindent 4 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: streamroute
      app.kubernetes.io/component: {{ $component }}
  {{- if eq $component "worker" }}
  namespaceSelector:
    {{- with $.Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  {{- end }}
  podMetricsEndpoints:
    - port: http
      path: /metrics
      interval: {{ $.Values.podMonitor.interval }}
      # The alerts and the dashboard go by these labels.
      relabelings:
        - action: replace
          targetLabel: job
          replacement: streamroute-{{ $component }}
        {{- if eq $component "worker" }}
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_label_streamroute_io_route]
          targetLabel: route
        {{- end }}
{{- end }}
{{- end }}
