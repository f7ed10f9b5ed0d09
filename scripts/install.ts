/** The manifests for those who do not use Helm. Making them takes Helm, which renders the chart. */

import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import { run } from '../test/bed/shell.ts';
import { CHART, ROOT, toYaml } from './generated-files.ts';

const NAMESPACE = 'streamroute-system';

const namespace = {
  apiVersion: 'v1',
  kind: 'Namespace',
  metadata: { name: NAMESPACE, labels: { 'pod-security.kubernetes.io/enforce': 'restricted' } },
};

const kustomization = {
  apiVersion: 'kustomize.config.k8s.io/v1beta1',
  kind: 'Kustomization',
  resources: ['install.yaml'],
  configurations: ['image-fields.yaml'],
};

/** With this, an overlay's `images` changes the workers' image as well as the operator's. */
const imageFields = {
  images: [{ kind: 'Deployment', path: String.raw`spec/template/metadata/annotations/streamroute.io\/worker-image` }],
};

/** The text of each file, by its path from the project's root. */
export async function installFiles(helm: string): Promise<Record<string, string>> {
  const chart = fileURLToPath(new URL(CHART, ROOT));
  const rendered = await run(helm, ['template', 'streamroute', chart, '--namespace', NAMESPACE]);
  const manifests = parseAllDocuments(rendered).map((document) => document.toJS() as object);
  return {
    'deploy/install.yaml': toYaml([namespace, ...manifests]),
    'deploy/kustomization.yaml': toYaml([kustomization]),
    'deploy/image-fields.yaml': toYaml([imageFields]),
  };
}
