import type { KubeConfig } from '@kubernetes/client-node';
import { loadKubeConfig } from '../kubernetes/config.ts';
import { UserError } from './errors.ts';

export function kubeConfigOf({ kubeconfig, context }: { kubeconfig?: string; context?: string }): KubeConfig {
  try {
    return loadKubeConfig(kubeconfig, context);
  } catch (error) {
    // Only the first line: a YAML error goes on to quote the file, which holds credentials.
    const [cause] = (error as Error).message.split('\n');
    throw new UserError(
      `cannot use ${kubeconfig ?? 'the default kubeconfig'}: ${cause}. Name a working one with --kubeconfig`,
    );
  }
}
