import { type Content, type Html, html, shortened } from './html.js';

export interface Series {
  name?: string;
  points: [x: number, y: number][];
  /** A dashed guide, such as a limit. */
  guide?: boolean;
}

export interface Axes {
  x: string;
  y: string;
  logX?: boolean;
  width?: number;
}

const HEIGHT = 230;
const MARGIN = { left: 62, right: 16, top: 10, bottom: 40 };
const COLOURS = 6;
/** Points per series. Each stands for a stretch of the data by its highest value, so that no peak is lost. */
const MOST_POINTS = 300;

export const colourOf = (index: number): string => `var(--series${index % COLOURS})`;

export function ticks(low: number, high: number, wanted = 5): number[] {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(12)),
  );
}

export function tickLabel(value: number): string {
  const size = Math.abs(value);
  return size >= 1e6
    ? `${value / 1e6}M`
    : size >= 1e4
      ? `${value / 1e3}k`
      : size !== 0 && size < 1e-3
        ? value.toExponential()
        : String(value);
}

/** The SI prefix that suits a value, and the factor that converts to it. */
export function prefixFor(value: number): [prefix: string, factor: number] {
  const steps = value > 0 ? Math.min(4, Math.max(0, Math.ceil(-Math.log10(value) / 3))) : 0;
  return [['', 'm', 'µ', 'n', 'p'][steps], 1000 ** steps];
}

function thinned(points: Series['points']): Series['points'] {
  const stride = Math.ceil(points.length / MOST_POINTS);
  const kept = points.slice(0, 1);
  for (let start = 1; start < points.length; start += stride) {
    kept.push(points.slice(start, start + stride).reduce((peak, point) => (point[1] >= peak[1] ? point : peak)));
  }
  return kept;
}

export function lineChart(all: Series[], { x, y, logX = false, width = 460 }: Axes): Html {
  const series = all.map((line) => ({
    ...line,
    points: thinned(line.points).map(([at, value]) => [logX ? Math.log10(at) : at, value]),
  }));
  const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
    const values = series.flatMap(({ points }) => points.map((point) => point[axis]));
    const [low, high] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 1];
    return high > low ? [low, high] : [low - 1, high + 1];
  });
  const pixel = (value: number) => Math.round(value * 10) / 10;
  const atX = (value: number) =>
    pixel(MARGIN.left + ((value - left) / (right - left)) * (width - MARGIN.left - MARGIN.right));
  const atY = (value: number) =>
    pixel(HEIGHT - MARGIN.bottom - ((value - bottom) / (top - bottom)) * (HEIGHT - MARGIN.top - MARGIN.bottom));
  const xTicks = ticks(left, right, width / 90).filter((tick) => !logX || Number.isInteger(tick));
  const yMarks = ticks(bottom, top).map(
    (tick) => html`<path class="grid" d="M${MARGIN.left} ${atY(tick)}H${width - MARGIN.right}"/>
<text class="end" x="${MARGIN.left - 6}" y="${atY(tick) + 4}">${tickLabel(tick)}</text>`,
  );
  const xMarks = xTicks.map(
    (tick) => html`<text class="middle" x="${atX(tick)}"
y="${HEIGHT - MARGIN.bottom + 16}">${tickLabel(logX ? 10 ** tick : tick)}</text>`,
  );
  const lines = series.map(
    ({ points, guide }, index) => html`<polyline class="${guide ? 'line guide' : 'line'}"
style="stroke:${colourOf(index)}" points="${points.map(([at, value]) => `${atX(at)},${atY(value)} `)}"/>`,
  );
  return html`<svg viewBox="0 0 ${width} ${HEIGHT}" width="${width}" role="img" aria-label="${y} against ${x}">
${yMarks}
${xMarks}
<text class="middle" x="${(width + MARGIN.left) / 2}" y="${HEIGHT - 6}">${x}</text>
<text class="middle" transform="translate(12 ${(HEIGHT - MARGIN.bottom) / 2}) rotate(-90)">${y}</text>
${lines}
</svg>${legend(series.map(({ name }) => name))}`;
}

function legend(names: (string | undefined)[]): Content {
  const entries = names.map(
    (name, index) =>
      name !== undefined && html`<span><i style="background:${colourOf(index)}"></i>${shortened(name, 40)}</span>`,
  );
  return names.some((name) => name !== undefined) && html`<p class="legend">${entries}</p>`;
}

/** A bar that is `share` of the full width, for a table's cell. */
export function bar(share: number): Html {
  return html`<span class="bar"><i style="width:${Math.round(100 * Math.max(0, Math.min(1, share)))}%"></i></span>`;
}
