import type { Manifest } from '../generated/manifest.js';
import { type Content, html } from './html.js';
import { page } from './page.js';
import { anchorOf, type MetricChange, overview, stageFacts } from './run-panels.js';

/** Stages get their charts until the page is this long; later ones show their metrics alone. */
const MOST_CHARACTERS = 3.5e6;

/** The report of a run. `panelsOf` draws what a stage's outputs hold. */
export async function runReport(
  manifest: Manifest,
  panelsOf: (id: string) => Promise<Content>,
  changes?: MetricChange[],
): Promise<string> {
  const { name, ok, interrupted, stages, seconds, started, dftflow } = manifest;
  const sections: Content[] = [];
  let length = 0;
  for (const stage of stages) {
    const panels =
      length < MOST_CHARACTERS
        ? await panelsOf(stage.id)
        : html`<p class="note">The charts are left out to keep this file small.</p>`;
    const drawn = section(stage.id, stage.uses, stageFacts(stage), panels);
    length += drawn.text.length;
    sections.push(drawn);
  }
  const verdict = interrupted ? 'interrupted' : ok ? 'passed' : 'failed';
  return page(`${name}: ${verdict}`, [
    html`<h1>${name} <span class="badge ${ok ? 'ran' : 'failed'}">${verdict}</span></h1>
<p class="lead">${stages.length} stages in ${seconds.toFixed(1)} s,
started ${started.replace('T', ' ').slice(0, 16)} UTC, by dftflow ${dftflow}</p>
<div class="panels">${overview(manifest, changes)}</div>`,
    sections,
  ]);
}

/** A report of results alone. It tells nothing of one run, so the same results give the same bytes. */
export function resultsReport(title: string, stages: { id: string; panels: Content }[]): string {
  return page(title, [html`<h1>${title}</h1>`, stages.map(({ id, panels }) => section(id, '', undefined, panels))]);
}

function section(id: string, uses: string, facts: Content, panels: Content) {
  return html`<section id="${anchorOf(id)}"><h2>${id} <small>${uses === id ? '' : uses}</small></h2>${facts}
<div class="panels">${panels}</div></section>\n`;
}
