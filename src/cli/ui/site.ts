/** What the page may ask for. Nothing here changes a route. */

import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { View } from '../../api/report.ts';
import { type Plan, SamplingError } from '../../router/index.ts';
import type { Policy, Reply, Routes } from '../../worker/http.ts';
import { UserError } from '../errors.ts';
import { graphOf } from '../graph/model.ts';
import { GRAPH_STYLE, svgOf } from '../graph/svg.ts';
import type { Subject } from './subject.ts';

/** Several tabs share one look. */
const FRESH_MS = 500;
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;

export const POLICY: Policy = {
  headers: {
    'content-security-policy':
      "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    'x-content-type-options': 'nosniff',
    'cross-origin-resource-policy': 'same-origin',
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-store',
  },
  objection,
};

/** Another site can have its own name lead to 127.0.0.1, and then read this one's replies. Its name gives it away. */
function objection({ headers, url }: IncomingMessage): string | undefined {
  if (!OWN_HOST.test(headers.host ?? '')) return 'open this page as 127.0.0.1 or localhost';
  const site = headers['sec-fetch-site'] ?? 'none';
  return url === '/' || site === 'none' || site === 'same-origin' ? undefined : 'other sites may not use this page';
}

/** `asset` gives one of the page's built files. */
export function siteOf(subject: Subject, asset: (name: string) => string): Routes {
  const viewer = new Viewer(subject);
  const fixed = (type: string, body: string) => (): Reply => ({ type: `${type}; charset=utf-8`, body });
  return {
    '/': fixed('text/html', asset('index.html')),
    '/page.js': fixed('text/javascript', asset('page.js')),
    '/page.css': fixed('text/css', asset('page.css') + GRAPH_STYLE),
    '/api/view': () => json(viewer.view()),
    '/api/graph': () => json(viewer.view().then(() => viewer.svg)),
    '/api/samples': (query, gone) => json(subject.samples(query.get('of') ?? '', gone)),
    '/api/letters': () => json(subject.letters()),
  };
}

async function json(content: Promise<unknown>): Promise<Reply> {
  try {
    return { type: 'application/json', body: JSON.stringify(await content) };
  } catch (error) {
    if (error instanceof UserError || error instanceof SamplingError) return { status: 503, body: error.message };
    throw error;
  }
}

/** Keeps the last graph that could be drawn, through an edit that does not compile. */
class Viewer {
  svg = '';
  readonly #subject: Subject;
  #drawn: { readonly plan: Plan; readonly id: string } | undefined;
  #view: Promise<View> | undefined;

  constructor(subject: Subject) {
    this.#subject = subject;
  }

  view(): Promise<View> {
    return (this.#view ??= this.#look().finally(() => setTimeout(() => (this.#view = undefined), FRESH_MS).unref()));
  }

  async #look(): Promise<View> {
    const { report, plan } = await this.#subject.look();
    let problem: string | undefined;
    try {
      this.#draw(plan());
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      problem = error.message;
    }
    return { isLive: this.#subject.isLive, graph: this.#drawn?.id, problem, report };
  }

  #draw(plan: Plan): void {
    if (plan === this.#drawn?.plan) return;
    this.svg = svgOf(graphOf(plan), 'page');
    this.#drawn = { plan, id: createHash('sha256').update(this.svg).digest('hex') };
  }
}
