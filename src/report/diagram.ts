import dagre from '@dagrejs/dagre';
import { type Html, html, shortened } from './html.js';

export interface Box {
  id: string;
  title: string;
  subtitle: string;
  /** A CSS class. */
  kind: string;
  tooltip?: string;
  link?: string;
}

const LONGEST_LABEL = 30;

/** Boxes and arrows, laid out from left to right. */
export function diagram(boxes: readonly Box[], arrows: readonly [from: string, to: string][], label: string): Html {
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 10, ranksep: 34, edgesep: 6, marginx: 4, marginy: 4 });
  // Numbers, since a user's name could be one that the layout library treats specially.
  const numberOf = new Map(boxes.map(({ id }, number) => [id, String(number)]));
  boxes.forEach(({ title, subtitle }, number) => {
    graph.setNode(String(number), {
      width: 16 + 7.2 * Math.min(LONGEST_LABEL, Math.max(title.length, 0.9 * subtitle.length)),
      height: 40,
    });
  });
  for (const ends of arrows) {
    const [from, to] = ends.map((id) => numberOf.get(id));
    if (from !== undefined && to !== undefined && from !== to) graph.setEdge(from, to, {});
  }
  dagre.layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  const edges = graph.edges().map((edge: { v: string; w: string }) => {
    const points: { x: number; y: number }[] = graph.edge(edge).points;
    return html`<polyline class="arrow" points="${points.map(({ x, y }) => `${Math.round(x)},${Math.round(y)} `)}"/>`;
  });
  const nodes = boxes.map(({ title, subtitle, kind, tooltip, link }, number) => {
    const { x, y, width: wide } = graph.node(String(number));
    const box = html`<g class="box ${kind}"><title>${tooltip ?? title}</title>
<rect x="${x - wide / 2}" y="${y - 20}" width="${wide}" height="40" rx="6"/>
<text class="middle strong" x="${x}" y="${y - 3}">${shortened(title, LONGEST_LABEL)}</text>
<text class="middle" x="${x}" y="${y + 12}">${shortened(subtitle, LONGEST_LABEL)}</text></g>`;
    return link ? html`<a href="${link}">${box}</a>` : box;
  });
  return html`<div class="scroll"><svg class="diagram" viewBox="0 0 ${width} ${height}" width="${width}"
style="min-width:${Math.round(0.75 * width)}px" role="img" aria-label="${label}">${edges}${nodes}</svg></div>`;
}
