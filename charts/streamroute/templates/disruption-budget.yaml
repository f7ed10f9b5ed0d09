{{- if gt (int .Values.replicaCount) 1 }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "streamroute.operator" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "streamroute.labels" (list .) | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "streamroute.selector" . | nindent 6 }}
{{- end }}
