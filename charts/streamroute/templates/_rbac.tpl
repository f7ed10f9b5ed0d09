{{/* What the operator does wherever it runs routes. */}}
{{- define "streamroute.routeRules" -}}
# Patching is for the finalizer of deletionPolicy: Delete.
- apiGroups: [streamroute.io]
  resources: [streamroutes]
  verbs: [list, watch, patch]
# Some clusters ask for the right to finalizers before a child may block its owner's deletion.
- apiGroups: [streamroute.io]
  resources: [streamroutes/status, streamroutes/finalizers]
  verbs: [update]
- apiGroups: ['']
  resources: [pods, persistentvolumeclaims]
  verbs: [list, watch]
- apiGroups: ['']
  resources: [configmaps]
  verbs: [list, watch, create, patch, delete]
- apiGroups: [apps]
  resources: [deployments]
  verbs: [get, list, watch, create, patch]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch]
# A Job cleans up after a route with deletionPolicy: Delete.
- apiGroups: [batch]
  resources: [jobs]
  verbs: [get, create, delete]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create, patch]
{{- end }}

{{- define "streamroute.leaseRules" -}}
# RBAC cannot narrow create to a name.
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "streamroute.operator" . }}]
  verbs: [get, update]
{{- end }}

{{/* A role and its binding to the operator. Takes root, name, rules and, unless it is cluster-wide, namespace. */}}
{{- define "streamroute.grant" }}
{{- $kind := empty .namespace | ternary "ClusterRole" "Role" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "streamroute.labels" (list .root) | nindent 4 }}
rules: {{- include .rules .root | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "streamroute.labels" (list .root) | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "streamroute.serviceAccount" .root }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end }}
