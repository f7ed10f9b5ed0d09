{{- /* Not in crds/, since Helm never upgrades what is there. */}}
{{- if .Values.crds.install }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: streamroutes.streamroute.io
  labels: {{- include "streamroute.labels" (list .) | nindent 4 }}
  {{- if .Values.crds.keep }}
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
  {{- end }}
spec: {{- .Files.Get "files/crd-spec.yaml" | nindent 2 }}
{{- end }}
