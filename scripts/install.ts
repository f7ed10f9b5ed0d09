import { GROUP, PLURAL } from '../src/api/route.ts';
import { CONTAINER_SECURITY, POD_SECURITY, probes } from '../src/operator/pod-defaults.ts';
import { crd } from './crd.ts';

const NAMESPACE = 'streamroute-system';
const NAME = 'streamroute-operator';
const PORT = 8080;
const RBAC = 'rbac.authorization.k8s.io';
const labels = { 'app.kubernetes.io/name': 'streamroute', 'app.kubernetes.io/component': 'operator' };

const rules = [
  { apiGroups: [GROUP], resources: [PLURAL], verbs: ['list', 'watch', 'patch'] },
  // Some clusters ask for the right to finalizers before a child may block its owner's deletion.
  { apiGroups: [GROUP], resources: [`${PLURAL}/status`, `${PLURAL}/finalizers`], verbs: ['update'] },
  { apiGroups: [''], resources: ['pods', 'persistentvolumeclaims'], verbs: ['list', 'watch'] },
  { apiGroups: [''], resources: ['configmaps'], verbs: ['list', 'watch', 'create', 'patch', 'delete'] },
  { apiGroups: ['apps'], resources: ['deployments'], verbs: ['get', 'list', 'watch', 'create', 'patch'] },
  { apiGroups: ['policy'], resources: ['poddisruptionbudgets'], verbs: ['get', 'list', 'watch', 'create', 'patch'] },
  { apiGroups: ['batch'], resources: ['jobs'], verbs: ['get', 'create', 'delete'] },
  { apiGroups: ['events.k8s.io'], resources: ['events'], verbs: ['create', 'patch'] },
  { apiGroups: ['coordination.k8s.io'], resources: ['leases'], verbs: ['get', 'create', 'update'] },
];

function deployment(image: string): object {
  const container = {
    name: 'operator',
    image,
    imagePullPolicy: 'IfNotPresent',
    args: ['operator', '--image', image, '--listen', `0.0.0.0:${PORT}`],
    ports: [{ name: 'http', containerPort: PORT }],
    ...probes('http'),
    resources: { requests: { cpu: '50m', memory: '192Mi' }, limits: { memory: '512Mi' } },
    securityContext: CONTAINER_SECURITY,
  };
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { name: NAME, namespace: NAMESPACE, labels },
    spec: {
      // Two operators of different versions would undo each other's writes.
      replicas: 1,
      strategy: { type: 'Recreate' },
      selector: { matchLabels: labels },
      template: {
        metadata: { labels },
        spec: { serviceAccountName: NAME, securityContext: POD_SECURITY, containers: [container] },
      },
    },
  };
}

export function installManifests(image: string): object[] {
  return [
    {
      apiVersion: 'v1',
      kind: 'Namespace',
      metadata: { name: NAMESPACE, labels: { 'pod-security.kubernetes.io/enforce': 'restricted' } },
    },
    crd,
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: NAME, namespace: NAMESPACE, labels } },
    { apiVersion: `${RBAC}/v1`, kind: 'ClusterRole', metadata: { name: NAME, labels }, rules },
    {
      apiVersion: `${RBAC}/v1`,
      kind: 'ClusterRoleBinding',
      metadata: { name: NAME, labels },
      roleRef: { apiGroup: RBAC, kind: 'ClusterRole', name: NAME },
      subjects: [{ kind: 'ServiceAccount', name: NAME, namespace: NAMESPACE }],
    },
    deployment(image),
  ];
}
