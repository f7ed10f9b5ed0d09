/** Pure builders of the objects that a route owns. */

import type {
  V1Container,
  V1DeploymentSpec,
  V1DeploymentStrategy,
  V1PodDisruptionBudgetSpec,
  V1PodSpec,
} from '@kubernetes/client-node';
import { API_VERSION, KIND } from '../api/route.ts';
import type { Revision } from '../api/status.ts';
import { WORKER_PORT } from '../api/worker-status.ts';
import { CONFIG_MAPS, DEPLOYMENTS, DISRUPTION_BUDGETS, type Manifest, type Resource } from '../kubernetes/resource.ts';
import { podMounts, type PodMounts } from './mounts.ts';
import { childName, REVISION_LABEL, selectorLabels, type StoredRoute } from './objects.ts';
import { CONTAINER_SECURITY, POD_SECURITY, probes, VOLUME_OWNERSHIP } from './pod-defaults.ts';
import { revisionAnnotations, workerDocument } from './revision.ts';

const ROUTE_DIRECTORY = '/etc/streamroute';
const ROUTE_FILE = 'route.json';

/** An old worker stops only once a new one is ready, so a revision that cannot start stops nothing. */
const OVERLAPPING: V1DeploymentStrategy = {
  type: 'RollingUpdate',
  rollingUpdate: { maxUnavailable: 0, maxSurge: '25%' },
};
/** Even with no surge, a rolling update starts a pod while the old one is still stopping. */
const ONE_AT_A_TIME: V1DeploymentStrategy = { type: 'Recreate' };

export interface WorkerImage {
  readonly image: string;
  readonly imagePullPolicy: string;
  /** Names of Secrets in the route's namespace. */
  readonly imagePullSecrets?: readonly string[];
}

export function configMapName(route: StoredRoute, hash: string): string {
  return `${childName(route)}-${hash}`;
}

export function buildConfigMap(
  route: StoredRoute,
  hash: string,
): Manifest & { immutable: true; data: Record<string, string> } {
  const header = child(CONFIG_MAPS, route);
  return {
    ...header,
    metadata: { ...header.metadata, name: configMapName(route, hash), labels: revisionLabels(route, hash) },
    immutable: true,
    data: { [ROUTE_FILE]: JSON.stringify(workerDocument(route)) },
  };
}

/** `limitedBy` names a claim that only one worker at a time may mount. */
export function buildDeployment(
  route: StoredRoute,
  revision: Revision,
  image: WorkerImage,
  { workers, limitedBy }: { readonly workers: number; readonly limitedBy?: string },
): Manifest & { spec: V1DeploymentSpec } {
  const header = child(DEPLOYMENTS, route);
  const labels = revisionLabels(route, revision.hash);
  return {
    ...header,
    metadata: { ...header.metadata, labels, annotations: revisionAnnotations(revision) },
    spec: {
      replicas: workers,
      selector: { matchLabels: selectorLabels(route) },
      strategy: limitedBy === undefined ? OVERLAPPING : ONE_AT_A_TIME,
      // An old ReplicaSet would name a ConfigMap that is gone. To roll back, revert the route.
      revisionHistoryLimit: 0,
      template: { metadata: { labels }, spec: podSpec(route, revision, image) },
    },
  };
}

export function buildDisruptionBudget(route: StoredRoute): Manifest & { spec: V1PodDisruptionBudgetSpec } {
  return {
    ...child(DISRUPTION_BUDGETS, route),
    // Neither a lone worker nor a broken one may block the draining of a node.
    spec: {
      maxUnavailable: 1,
      unhealthyPodEvictionPolicy: 'AlwaysAllow',
      selector: { matchLabels: selectorLabels(route) },
    },
  };
}

function podSpec(route: StoredRoute, revision: Revision, image: WorkerImage): V1PodSpec {
  const mounts = podMounts(revision.mounts);
  return {
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: revision.mounts?.claims.length ? { ...POD_SECURITY, ...VOLUME_OWNERSHIP } : POD_SECURITY,
    containers: [container(revision, image, mounts)],
    volumes: [{ name: 'route', configMap: { name: configMapName(route, revision.hash) } }, ...mounts.volumes],
  };
}

function container({ generation }: Revision, { image, imagePullPolicy }: WorkerImage, mounts: PodMounts): V1Container {
  const listen = ['--listen', `0.0.0.0:${WORKER_PORT}`];
  const identity = ['--id', '$(POD_NAME)', '--revision', `${generation}`];
  return {
    name: 'worker',
    image,
    imagePullPolicy,
    args: ['run', `${ROUTE_DIRECTORY}/${ROUTE_FILE}`, ...listen, ...mounts.args, ...identity],
    env: [{ name: 'POD_NAME', valueFrom: { fieldRef: { apiVersion: 'v1', fieldPath: 'metadata.name' } } }],
    ports: [{ name: 'http', containerPort: WORKER_PORT }],
    ...probes('http'),
    resources: { requests: { cpu: '100m', memory: '192Mi' }, limits: { memory: '512Mi' } },
    securityContext: CONTAINER_SECURITY,
    volumeMounts: [{ name: 'route', mountPath: ROUTE_DIRECTORY, readOnly: true }, ...mounts.volumeMounts],
  };
}

function child({ apiVersion, kind }: Resource, route: StoredRoute): Manifest {
  const { name, namespace, uid } = route.metadata;
  const owner = { apiVersion: API_VERSION, kind: KIND, name, uid, controller: true, blockOwnerDeletion: true };
  return {
    apiVersion,
    kind,
    metadata: { name: childName(route), namespace, labels: childLabels(route), ownerReferences: [owner] },
  };
}

/** The route's own labels are not copied: Argo CD would take the children for objects of its own, and prune them. */
function childLabels(route: StoredRoute): Record<string, string> {
  return { 'app.kubernetes.io/name': 'streamroute', 'app.kubernetes.io/component': 'worker', ...selectorLabels(route) };
}

function revisionLabels(route: StoredRoute, hash: string): Record<string, string> {
  return { ...childLabels(route), [REVISION_LABEL]: hash };
}
