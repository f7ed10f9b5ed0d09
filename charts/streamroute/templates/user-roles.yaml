{{- if .Values.rbac.aggregate }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "streamroute.fullname" . }}-view
  labels:
    {{- include "streamroute.labels" (list .) | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [streamroute.io]
    resources: [streamroutes, streamroutes/status, streamroutes/scale]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "streamroute.fullname" . }}-edit
  labels:
    {{- include "streamroute.labels" (list .) | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups: [streamroute.io]
    resources: [streamroutes]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
  - apiGroups: [streamroute.io]
    resources: [streamroutes/scale]
    verbs: [get, update, patch]
{{- end }}
