// The parts that pages are built from. Text becomes text nodes only: nothing here parses HTML.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined>} Attributes One that is false is left out. */

/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...children.filter(Boolean));
  return element;
}

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => HTMLElement} */
export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** @type {(...children: Child[]) => HTMLElement} */
export const inline = (...children) => h('span', {}, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const lines = (...children) => h('div', {}, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const small = (...children) => h('small', {}, ...children);

/** @type {(n: number | bigint) => string} */
export const count = (n) => n.toLocaleString('en-US', { maximumFractionDigits: 1 });

/** Groups the digits of an exact decimal, which never passes through a float. @type {(text: string) => string} */
export const coins = (text) => text.replace(/\d+/, (whole) => count(BigInt(whole)));

/** An amount that is never broken or cut. @type {(text: string) => HTMLElement} */
export const figure = (text) => h('span', { class: 'figure' }, coins(text));

/** @param {number} ns */
export function span(ns) {
  if (ns >= 1e9) return `${count(ns / 1e9)} s`;
  return `${count(ns < 1e7 ? ns / 1e6 : Math.round(ns / 1e6))} ms`;
}

/** @type {(ms: number) => string} */
export const date = (ms) => new Date(ms).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'long' });

/** Both times are the node's, so the reader's clock does not matter. @type {(ms: number, nowMs: number) => string} */
export function ago(ms, nowMs) {
  const seconds = (nowMs - ms) / 1000;
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'min'], [1, 's']].find(([least]) => seconds >= least) ?? [];
  return size ? `${Math.floor(seconds / size)} ${unit} ago` : 'just now';
}

/** @type {(text: string) => HTMLElement} */
export const code = (text) => h('code', {}, text);

/** Adds a button that copies the code in an element. @type {(element: HTMLElement) => HTMLElement} */
export const copyable = (element) => inline(element, h('button', { type: 'button', class: 'copy' }, 'Copy'));

/** @type {(fraction: number) => string} */
export const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;

/** @type {(text: string) => HTMLElement} */
export const short = (text) => h('code', { title: text, class: 'short' }, `${text.slice(0, 6)}…${text.slice(-4)}`);

/** @type {(route: string, ...children: Child[]) => HTMLElement} */
export const link = (route, ...children) => h('a', { href: `#/${route}` }, ...children);

/** @type {(route: string, text: string) => HTMLElement} */
export const button = (route, text) => h('a', { href: `#/${route}`, class: 'button' }, text);

/** @type {(teal: string) => HTMLElement} */
export const program = (teal) => h('pre', { class: 'program', tabindex: 0 }, teal);

/** @type {(round: number) => HTMLElement} */
export const blockLink = (round) => link(`block/${round}`, count(round));

/** @type {(text: string, tone?: 'good' | 'warn' | '') => HTMLElement} */
export const badge = (text, tone = '') => h('span', { class: `badge ${tone}` }, text);

/** @type {(...children: Child[]) => HTMLElement} */
export const muted = (...children) => h('p', { class: 'muted' }, ...children);

/** Returns nothing if there is no button. @type {(...buttons: Child[]) => Child} */
export const actions = (...buttons) => buttons.some(Boolean) && h('div', { class: 'actions' }, ...buttons);

/** @type {(text: string, subtitle: Child, ...buttons: Child[]) => HTMLElement} */
export const title = (text, subtitle, ...buttons) =>
  h('div', { class: 'title' }, lines(h('h1', {}, text), muted(subtitle)), actions(...buttons));

/** @type {(heading: string, ...children: Child[]) => HTMLElement} */
export const card = (heading, ...children) =>
  h('section', { class: 'card', tabindex: -1 }, h('h2', {}, heading), ...children);

/** Makes one of the node's messages a sentence. @type {(message: string) => string} */
export const sentence = (message) => message.replace(/^[a-z]/, (first) => first.toUpperCase()).replace(/\.?$/, '.');

/** @type {(style: string) => (entries: Record<string, Child>) => HTMLElement} */
const definitions = (style) => (entries) => h('dl', { class: style },
  ...Object.entries(entries).map(([term, value]) => value && lines(h('dt', {}, term), h('dd', {}, value))));

/** Headline figures, and a list of details. Both leave out entries without a value. */
export const tiles = definitions('tiles'), facts = definitions('facts');

/**
 * @template Row
 * @param {Row[]} rows
 * @param {string} none What to say when there are no rows.
 * @param {[heading: string, cell: (row: Row) => Child, style?: string][]} columns A phone hides the style "wide",
 *   and gives "whole" a line of its own.
 * @param {string} [layout] With "stack", a phone wraps each row as it would text, so a long cell moves no other.
 */
export function table(rows, none, columns, layout = '') {
  if (rows.length === 0) return muted(none);
  const head = columns.map(([heading, , style = '']) => h('th', { scope: 'col', class: style }, heading));
  const cells = (row) => columns.map(([, cell, style = '']) => h('td', { class: style }, cell(row)));
  return h('div', { class: 'scroll' }, h('table', { class: layout },
    h('thead', {}, h('tr', {}, ...head)),
    h('tbody', {}, ...rows.map((row) => h('tr', {}, ...cells(row))))));
}
