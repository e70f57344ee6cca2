// The parts that pages are built from. Text becomes text nodes only: nothing here parses HTML.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number>} Attributes */

/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children.filter(Boolean));
  return element;
}

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => HTMLElement} */
export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** @type {(n: number | bigint) => string} */
export const count = (n) => n.toLocaleString('en-US', { maximumFractionDigits: 1 });

/** Groups the digits of an exact decimal, which never passes through a float. @type {(text: string) => string} */
export const coins = (text) => text.replace(/^\d+/, (whole) => count(BigInt(whole)));

/** @type {(ns: number) => string} */
export const span = (ns) => (ns < 1e9 ? `${count(ns < 1e7 ? ns / 1e6 : Math.round(ns / 1e6))} ms` : `${count(ns / 1e9)} s`);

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
export const copyable = (element) => h('span', {}, element, h('button', { type: 'button', class: 'copy' }, 'Copy'));

/** @type {(fraction: number) => string} */
export const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;

/** @type {(text: string) => HTMLElement} */
export const short = (text) => h('code', { title: text }, `${text.slice(0, 6)}…${text.slice(-4)}`);

/** @type {(route: string, ...children: Child[]) => HTMLElement} */
export const link = (route, ...children) => h('a', { href: `#/${route}` }, ...children);

/** @type {(route: string, text: string) => HTMLElement} */
export const button = (route, text) => h('a', { href: `#/${route}`, class: 'button' }, text);

/** @typedef {{address: string, name?: string}} Party An account, with its name in the genesis. */

/** @type {(who: Party) => HTMLElement} */
export const party = (who) => link(`account/${who.address}`, who.name ? h('bdi', { title: who.address }, who.name) : short(who.address));

/** @type {(who: Party) => HTMLElement} */
export const fullParty = (who) => copyable(link(`account/${who.address}`, who.name && h('bdi', {}, `${who.name} `), code(who.address)));

/** @typedef {{id: string, name?: string, unit?: string, unknown?: boolean}} Token An asset. Anybody can take any name, so its ID always shows. */

/** @type {(token: Token, name?: string) => HTMLElement} */
export const assetLink = (token, name = token.name) =>
  (token.id === '0' ? h('bdi', {}, name) : link(`asset/${token.id}`, name && h('bdi', {}, name), `${name ? ' ' : ''}#${token.id}`));

/** @type {(text: string, token: Token) => HTMLElement} */
export const units = (text, token) =>
  h('span', {}, text.replace(/[\d.]+/, coins), token.unknown ? ' base units of ' : ' ', assetLink(token, token.unit ?? ''));

/** @type {(id: string) => HTMLElement} */
export const appLink = (id) => (id === '0' ? h('span', {}, 'New application') : link(`app/${id}`, `App ${id}`));

/** @type {(teal: string) => HTMLElement} */
export const program = (teal) => h('pre', { class: 'program', tabindex: 0 }, teal);

/** @type {(round: number) => HTMLElement} */
export const blockLink = (round) => link(`block/${round}`, count(round));

/** @type {(text: string, tone?: 'good' | 'warn' | '') => HTMLElement} */
export const badge = (text, tone = '') => h('span', { class: `badge ${tone}` }, text);

/** @type {(...children: Child[]) => HTMLElement} */
export const muted = (...children) => h('p', { class: 'muted' }, ...children);

/** @type {(...buttons: Child[]) => HTMLElement} */
export const actions = (...buttons) => h('div', { class: 'actions' }, ...buttons);

/** @type {(text: string, subtitle: Child, ...buttons: Child[]) => HTMLElement} */
export const title = (text, subtitle, ...buttons) =>
  h('div', { class: 'title' }, h('div', {}, h('h1', {}, text), muted(subtitle)), actions(...buttons));

/** @type {(heading: string, ...children: Child[]) => HTMLElement} */
export const card = (heading, ...children) => h('section', { class: 'card' }, h('h2', {}, heading), ...children);

/** @type {(style: string) => (entries: Record<string, Child>) => HTMLElement} */
const definitions = (style) => (entries) =>
  h('dl', { class: style }, ...Object.entries(entries).map(([term, value]) => value && h('div', {}, h('dt', {}, term), h('dd', {}, value))));

/** Headline figures, and a list of details. Both leave out entries without a value. */
export const tiles = definitions('tiles'), facts = definitions('facts');

/**
 * @template Row
 * @param {Row[]} rows
 * @param {string} none What to say when there are no rows.
 * @param {[heading: string, cell: (row: Row) => Child, style?: string][]} columns A phone hides the style "wide".
 */
export function table(rows, none, columns) {
  if (rows.length === 0) return muted(none);
  const head = h('tr', {}, ...columns.map(([heading, , style = '']) => h('th', { scope: 'col', class: style }, heading)));
  const body = rows.map((row) => h('tr', {}, ...columns.map(([, cell, style = '']) => h('td', { class: style }, cell(row)))));
  return h('div', { class: 'scroll' }, h('table', {}, h('thead', {}, head), h('tbody', {}, ...body)));
}
