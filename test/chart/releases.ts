import { inject } from 'vitest';
import { helm, kubectl } from '../bed/cluster.ts';
import { run } from '../bed/shell.ts';
import { installCrd, OPERATOR } from '../operator/cluster-helpers.ts';
import { CHART } from './chart.ts';

export const CRD = 'crd/streamroutes.streamroute.io';

/** Leaves the cluster as if StreamRoute had never been installed. Routes that earlier tests left behind go too. */
export async function removeInstallation() {
  await installCrd();
  await kubectl(['delete', ...OPERATOR, '--ignore-not-found', '--cascade=foreground']);
  // With no operator to remove it, a finalizer would hold up the CRD's deletion for ever.
  for (const { metadata } of JSON.parse(await kubectl(['get', 'sr', '-A', '-o=json'])).items) {
    const release = ['--type=merge', '-p={"metadata":{"finalizers":null}}'];
    if (metadata.finalizers) await kubectl(['patch', '-n', metadata.namespace, `sr/${metadata.name}`, ...release]);
  }
  await kubectl(['delete', CRD]);
  await kubectl(['delete', 'clusterrole', '-l=app.kubernetes.io/name=streamroute']);
}

export function imageValues(image = inject('cluster').image) {
  const [repository, tag] = image.split(':');
  return { image: { repository, tag } };
}

/** `helm install` or `helm upgrade` of the chart, with the bed's image unless the values name another. */
export function release(verb: string, name: string, namespace: string, values: object, ...flags: string[]) {
  const input = JSON.stringify({ ...imageValues(), ...values });
  return helm([verb, name, CHART, '-n', namespace, '-f-', '--wait', '--timeout=3m', ...flags], { input });
}

/** Gives the bed's image a second name on the node. */
export async function tagAgain(): Promise<string> {
  const { image, node } = inject('cluster');
  const tag = ['ctr', '-n=k8s.io', 'images', 'tag', '--force', image, `${image}-next`];
  if (node.kind === 'native') await run('nsenter', ['-t', `${node.pid}`, '-m', ...tag]);
  else await run(node.engine, ['exec', `${node.name}-control-plane`, ...tag]);
  return `${image}-next`;
}

/** Asks the API server whether an account may do something, in a namespace or, with none, in all. */
export async function may(account: string, verb: string, what: string, namespace?: string, name?: string) {
  const [, resource, group, subresource] = /^([^./]+)\.?([^/]*)\/?(.*)$/.exec(what)!;
  const review = {
    apiVersion: 'authorization.k8s.io/v1',
    kind: 'SubjectAccessReview',
    spec: { user: account, resourceAttributes: { verb, resource, group, subresource, namespace, name } },
  };
  return (
    (await kubectl(['create', '-f-', '-o=jsonpath={.status.allowed}'], { input: JSON.stringify(review) })) === 'true'
  );
}
