import { waitFor } from '../wait.ts';
import { type Cluster, runTool } from './handle.ts';

const WRITES = ['create', 'update', 'patch', 'delete', 'deletecollection'];

export interface RequestCounts {
  /** Lists and watches among them. */
  reads: number;
  writes: number;
  /** Whatever was asked of Leases. The other two leave that out. */
  leases: number;
}

/**
 * Has the API server count the requests of a namespace's service accounts, those that change nothing included. Its
 * metrics do not name users, but they do name FlowSchemas. These give the priority that such accounts have anyway.
 */
export async function countRequests(cluster: Cluster, namespace: string): Promise<() => Promise<RequestCounts>> {
  const kubectl = (args: string[], input?: string) => runTool(cluster, 'kubectl', args, input);
  const schema = (kind: keyof RequestCounts, matchingPrecedence: number, rule: object) => ({
    apiVersion: 'flowcontrol.apiserver.k8s.io/v1',
    kind: 'FlowSchema',
    metadata: { name: `${namespace}-${kind}` },
    spec: {
      matchingPrecedence,
      priorityLevelConfiguration: { name: 'workload-low' },
      distinguisherMethod: { type: 'ByUser' },
      rules: [
        {
          subjects: [{ kind: 'ServiceAccount', serviceAccount: { namespace, name: '*' } }],
          resourceRules: [
            { verbs: ['*'], apiGroups: ['*'], resources: ['*'], namespaces: ['*'], clusterScope: true, ...rule },
          ],
        },
      ],
    },
  });
  const items = [
    schema('leases', 8001, { resources: ['leases'] }),
    schema('writes', 8002, { verbs: WRITES }),
    schema('reads', 8003, {}),
  ];
  await kubectl(['apply', '-f-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  const names = items.map(({ metadata }) => `flowschema/${metadata.name}`);
  await waitFor('the FlowSchemas', () => kubectl(['wait', '--for=condition=Dangling=False', ...names]));

  return async () => {
    const metrics = await kubectl(['get', '--raw=/metrics']);
    const count = (kind: keyof RequestCounts) => {
      const line = `^apiserver_flowcontrol_dispatched_requests_total\\{flow_schema="${namespace}-${kind}".* (\\S+)$`;
      return Number(new RegExp(line, 'm').exec(metrics)?.[1] ?? 0);
    };
    return { reads: count('reads'), writes: count('writes'), leases: count('leases') };
  };
}
