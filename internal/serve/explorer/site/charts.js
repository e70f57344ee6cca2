// Charts are drawn in a 100 × 100 box and stretched, with their labels in HTML so that text stays crisp.
import { h, percent, svg } from './dom.js';

/** @type {(style: string, label: string, ...shapes: SVGElement[]) => SVGElement} */
const plot = (style, label, ...shapes) =>
  svg('svg', { class: style, viewBox: '0 0 100 100', preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
    ...shapes);

/** @type {(style: string, y: number) => SVGElement} */
const rule = (style, y) => svg('line', { class: style, x1: 0, x2: 100, y1: y, y2: y });

/** @type {(...labels: string[]) => HTMLElement} */
export const axis = (...labels) => h('div', { class: 'axis' }, ...labels.map((text) => h('span', {}, text)));

/** Rounds up to the end of a scale. @type {(n: number) => number} */
function ceiling(n) {
  const power = 10 ** Math.floor(Math.log10(Math.max(n, 1)));
  return power * [1, 2, 3, 4, 6, 8, 10].find((factor) => factor * power >= n);
}

/**
 * One bar a second, the latest on the right.
 * @param {number[]} values
 * @param {(value: number) => string} format
 * @param {string} style
 */
export function bars(values, format, style) {
  const peak = Math.max(...values), top = ceiling(peak), width = 100 / values.length;
  const shapes = values.map((value, i) =>
    (value ? `M${i * width} 100v${-Math.max(1.5, 100 * value / top)}h${width * 0.75}V100z` : ''));
  return h('figure', {},
    axis(peak ? format(top) : 'None in this time'),
    plot(`plot ${style}`, `The highest of the last ${values.length} seconds is ${format(peak)}`,
      ...[0, 50, 100].map((y) => rule('grid', y)), svg('path', { class: 'bars', d: shapes.join('') })),
    axis(`${values.length} s ago`, `${values.length / 2} s`, 'now'));
}

/**
 * A step's weight as it rises, against the threshold.
 * @param {{after_ns: number, weight: number}[]} points
 * @param {{ns: number, weight: number, threshold: number}} scale
 */
export function rise(points, scale) {
  const y = (/** @type {number} */ weight) => 100 - 100 * weight / scale.weight;
  const x = (/** @type {number} */ ns) => 100 * ns / scale.ns;
  const curve = `M${x(points[0].after_ns)} 100${points.map((p) => `H${x(p.after_ns)}V${y(p.weight)}`).join('')}H100`;
  const { weight } = points.at(-1);
  return plot(weight >= scale.threshold ? 'plot' : 'plot unreached',
    `Weight ${weight} against a threshold of ${scale.threshold}`,
    rule('grid', 100), svg('path', { class: 'area', d: `${curve}V100z` }),
    rule('threshold', y(scale.threshold)), svg('path', { class: 'curve', d: curve }));
}

/** @type {(fraction: number) => HTMLElement} */
export function share(fraction) {
  const text = percent(fraction);
  return h('span', {}, plot('share', text, svg('rect', { width: 100 * fraction, height: 100 })), text);
}
