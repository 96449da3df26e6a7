export function formatMetric(value: number | string | boolean, unit?: string): string {
  let text = String(value);
  if (typeof value === 'number' && !Number.isInteger(value)) {
    text = String(Number(Math.abs(value) < 1 ? value.toPrecision(3) : value.toFixed(2)));
    // Rounding must never claim full coverage.
    if (text === '100' && value < 100) text = '99.99';
  }
  return unit === undefined ? text : `${text}${unit === '%' ? '' : ' '}${unit}`;
}
