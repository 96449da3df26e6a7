import { type Content, Html, html } from './html.js';

const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #1b2230; --soft: #566074; --rule: #dde1e8;
  --ran: #1a7f4b; --cached: #2563b8; --failed: #c42b2b; --skipped: #6b7384; --warning: #946200;
  --series0: #2563b8; --series1: #c2570c; --series2: #1a7f4b; --series3: #8a3fc0; --series4: #0e7c8a;
  --series5: #b8316f; }
@media (prefers-color-scheme: dark) { :root { --page: #12151c; --card: #1b202b; --text: #e6e9f0; --soft: #a3acbf;
  --rule: #333b4c;
  --ran: #57c98c; --cached: #78aefc; --failed: #ff8585; --skipped: #9aa3b5; --warning: #e7b84f;
  --series0: #78aefc; --series1: #f5a25d; --series2: #57c98c; --series3: #c79bf2; --series4: #5cc9d6;
  --series5: #f58bbb; } }
body { margin: 0 auto; max-width: 1180px; padding: 16px 20px 60px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, sans-serif; }
h1 { margin: 8px 0 2px; font-size: 24px; } h2 { margin: 34px 0 10px; font-size: 18px; }
h3 { margin: 0 0 8px; font-size: 14px; overflow-wrap: anywhere; }
h2 small, .note, .lead { color: var(--soft); font-weight: normal; } .note { margin: 6px 0 0; font-size: 12px; }
.lead { margin: 0 0 16px; }
a { color: var(--cached); text-decoration: none; } code { font-size: 12px; overflow-wrap: anywhere; }
.panels { display: grid; gap: 12px; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); }
.panel { min-width: 0; padding: 12px 14px; border: 1px solid var(--rule); border-radius: 8px; background: var(--card); }
.wide { grid-column: 1 / -1; }
.scroll { overflow-x: auto; } table { width: 100%; border-collapse: collapse; }
th, td { padding: 4px 8px; border-top: 1px solid var(--rule); text-align: left; vertical-align: top; }
th { border: 0; color: var(--soft); font-weight: normal; }
.figure { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.metrics { display: flex; flex-wrap: wrap; gap: 8px 26px; margin-bottom: 12px; color: var(--soft); font-size: 12px; }
.metrics b { display: block; color: var(--text); font-size: 16px; overflow-wrap: anywhere; }
.ran { --own: var(--ran); } .cached { --own: var(--cached); } .failed { --own: var(--failed); }
.skipped { --own: var(--skipped); } .warning { --own: var(--warning); }
.badge { padding: 1px 8px; border: 1px solid var(--own); border-radius: 10px; color: var(--own); font-size: 12px;
  vertical-align: middle; }
.problem { padding: 6px 10px; border-left: 3px solid var(--own); background: var(--card); white-space: pre-wrap;
  overflow-wrap: anywhere; }
.bar { display: inline-block; width: 120px; height: 8px; border-radius: 4px; background: var(--rule); }
.bar i { display: block; height: 100%; border-radius: 4px; background: var(--series0); }
svg { display: block; max-width: 100%; } svg text { fill: var(--soft); font-size: 11px; }
.middle { text-anchor: middle; } .end { text-anchor: end; }
svg .strong { fill: var(--text); font-size: 12px; font-weight: 600; }
svg .on-colour { fill: var(--card); font-size: 12px; font-weight: 600; }
.grid { stroke: var(--rule); } .line { fill: none; stroke-width: 1.8; stroke-linejoin: round; }
.guide { stroke-dasharray: 5 4; } .bound { stroke: var(--text); stroke-dasharray: 4 3; }
.arrow { fill: none; stroke: var(--skipped); stroke-opacity: 0.7; }
.box rect { fill: color-mix(in srgb, var(--own) 12%, var(--card)); stroke: var(--own); }
.test, .block rect { stroke: var(--card); } .legend { display: flex; flex-wrap: wrap; align-items: center;
  gap: 4px 14px; margin: 6px 0 0; color: var(--soft); font-size: 12px; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 5px; border-radius: 2px; }
.ramp { width: 160px; height: 10px;
  background: linear-gradient(to right, hsl(210 85% 80%), hsl(105 85% 72%), hsl(0 85% 64%)); }
svg .block text { fill: #14171d; }
input[type='range'] { width: 220px; vertical-align: middle; }`;

const HEAT_MAPS = `
for (const map of document.querySelectorAll('.heat')) {
  const frames = JSON.parse(map.dataset.frames);
  const all = frames.flatMap((frame) => frame.celsius);
  const [low, high] = [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))];
  map.querySelector('.coolest').textContent = low.toFixed(1) + ' °C';
  map.querySelector('.hottest').textContent = high.toFixed(1) + ' °C';
  const slider = map.querySelector('input');
  const show = () => {
    const { label, celsius } = frames[slider.value];
    map.querySelector('output').textContent = label;
    map.querySelectorAll('.block').forEach((block, index) => {
      const share = (celsius[index] - low) / Math.max(1, high - low);
      block.querySelector('rect').style.fill = 'hsl(' + 210 * (1 - share) + ' 85% ' + (80 - 16 * share) + '%)';
      const reading = block.querySelector('.reading');
      if (reading) reading.textContent = celsius[index].toFixed(1) + ' °C';
    });
  };
  slider.addEventListener('input', show);
  show();
}`;

/** One file that loads nothing, and whose policy would stop it if it tried. */
export function page(title: string, body: Content): string {
  const policy =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; connect-src 'self'; img-src data:";
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}"><link rel="icon" href="data:,">
<title>${title}</title><style>${new Html(STYLE)}</style></head>
<body>${body}<script>${new Html(HEAT_MAPS)}</script></body></html>
`.text;
}
