/** What the operator's pod and the workers' have in common. The image names a numeric user, so none is set here. */

import type { V1Container, V1PodSecurityContext, V1SecurityContext } from '@kubernetes/client-node';

export const POD_SECURITY = {
  runAsNonRoot: true,
  seccompProfile: { type: 'RuntimeDefault' },
} satisfies V1PodSecurityContext;

/** The kubelet lets this group, the image's own, write to a volume. It walks the files only the first time. */
export const VOLUME_OWNERSHIP = { fsGroup: 1000, fsGroupChangePolicy: 'OnRootMismatch' } satisfies V1PodSecurityContext;

export const CONTAINER_SECURITY: V1SecurityContext = {
  allowPrivilegeEscalation: false,
  readOnlyRootFilesystem: true,
  capabilities: { drop: ['ALL'] },
};

export function probes(port: string): Pick<V1Container, 'readinessProbe' | 'livenessProbe'> {
  return {
    readinessProbe: { httpGet: { path: '/readyz', port }, periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 5 },
    // A minute of failures, which also covers a start on a busy node.
    livenessProbe: { httpGet: { path: '/healthz', port }, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6 },
  };
}
