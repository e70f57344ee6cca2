// An account's statement: its form, its rows and its file. The Go type statementPage describes the data.
import {
  blockLink, button, card, count, figure, h, inline, lines, link, muted, sentence, small, table,
} from './dom.js';
import { amount, party } from './names.js';
import { here, hereWith, readersZone, routeOf } from './route.js';
import { briefNote, kindNames, leaves } from './rows.js';

/** @typedef {import('./rows.js').Data} Data */

const DOWNLOAD_TIMEOUT_MS = 70_000;

/** Why the last download failed, which stays in view as long as its page does. */
let refusal = { hash: '', text: '' };

/** Offers coins, the assets that were ever held, and the one that is chosen. @param {Data} data */
function assetOptions({ holdings = [], statement: { asset, choice, held } }) {
  const chosen = choice.asset.replace(/^#/, '').replace(/^0$/, '');
  const tokens = new Map([...held, ...holdings.map((holding) => holding.asset)].map((token) => [token.id, token]));
  if (chosen && !tokens.has(chosen)) tokens.set(chosen, asset ?? { id: chosen });
  // The number comes first, where no name can move or hide it.
  const label = (token) => [
    `#${token.id}`, token.name, token.destroyed && '(destroyed)', token.look_alike && '(look-alike letters)',
  ].filter(Boolean).join(' ');
  return [
    h('option', { value: '' }, 'Coins'),
    ...[...tokens].map(([id, token]) => h('option', { value: id, selected: id === chosen }, label(token))),
  ];
}

/** @param {Data} data */
function filterForm(data) {
  const { choice } = data.statement;
  const field = (text, control) => h('label', {}, inline(text), control);
  const input = (name, more) => h('input', { name, value: choice[name], autocomplete: 'off', maxlength: 200, ...more });
  const day = { type: 'date', min: '1970-01-01', max: '9998-12-31' };
  const isNarrowed = choice.from || choice.to || choice.with;
  // Another choice makes it another form, so that going back does not keep what was typed.
  return h('form', { class: 'filters', 'data-choice': JSON.stringify(choice) },
    field('Balance of', h('select', { name: 'asset' }, ...assetOptions(data))),
    field('Counterparty', input('with', { spellcheck: 'false', placeholder: 'Address or name' })),
    field('First day', input('from', day)),
    field('Last day', input('to', day)),
    field('Time zone', input('zone', { spellcheck: 'false' })),
    h('div', { class: 'actions' },
      h('button', { type: 'submit' }, 'Show'),
      isNarrowed && button(hereWith({ from: '', to: '', with: '', rows: '' }), 'Clear'),
      h('button', { type: 'button', class: 'download', 'data-address': data.address }, 'Download CSV')));
}

/** @param {Data} row */
function what(row) {
  const name = kindNames[row.kind];
  const route = row.txid ? `payment/${row.txid}${row.inner ? `?inner=${row.inner}` : ''}` : `block/${row.round}`;
  const direction = row.change === '0' || row.change.startsWith('-') ? ' to ' : ' from ';
  return lines(link(route, name), row.counterparty && inline(direction, party(row.counterparty)),
    row.note && briefNote(row.note));
}

/** @param {string} text */
function signed(text) {
  if (text.startsWith('-')) return figure(`−${text.slice(1)}`);
  return text === '0' ? figure(text) : h('span', { class: 'gain' }, figure(`+${text}`));
}

/** @param {Data} s */
function rows(s) {
  const balance = (name, when, text) => h('div', { class: 'move balance' },
    inline(h('strong', {}, name), ` ${when}`), h('strong', { class: 'number' }, amount(text, s.asset)));
  const isFirstPage = !here().parameters.has('rows');
  return [
    s.with && muted('Only movements with ', party(s.with), ' are listed. The balances are the whole account’s.'),
    balance('Closing balance', s.closing_text, s.closing),
    !isFirstPage && muted('Newer rows are on earlier pages.'),
    table(s.rows, 'Nothing moved.', [
      [`Time in ${s.choice.zone}`, (row) => inline(row.time), 'narrow when'],
      ['Block', (row) => blockLink(row.round), 'narrow wide'],
      ['Movement', what, 'lead'],
      ['Change', (row) => signed(row.change), 'number change'],
      ['Balance', (row) => figure(row.balance), 'number running'],
    ], 'stack statement'),
    s.next && muted('Older rows are on later pages.'),
    balance('Opening balance', s.opening_text, s.opening),
    leaves('rows', s.next, '← Newest rows', 'Older rows →'),
  ];
}

/** @param {Data} data An account's. */
export function statementCard(data) {
  const s = data.statement;
  if (!s) return card('Statement', muted('This node keeps no index, so it has no statements.'));
  const problem = s.problem ? sentence(s.problem) : refusal.hash === location.hash && refusal.text;
  return card('Statement',
    filterForm(data),
    h('p', { class: 'problem', role: 'alert' }, problem),
    ...(s.problem ? [] : rows(s)),
    !s.problem && muted(small(
      `Days and times are in ${s.choice.zone}. A download has all the period’s rows, `,
      `and is refused if they are over ${count(s.max_file_rows)}.`)));
}

/** The address names the zone, so that whoever opens it sees the same days. @param {HTMLFormElement} form */
export function filteredRoute(form) {
  const choice = Object.fromEntries(new FormData(form));
  return hereWith({ ...choice, zone: choice.zone.trim() || readersZone(), rows: '' });
}

/** Saves the file only once all of it has come. @type {(address: string, choice: URLSearchParams) => Promise<void>} */
async function save(address, choice) {
  const signal = AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS);
  const response = await fetch(routeOf(`data/statement/${address}`, choice), { signal });
  if (!response.ok) throw new Error((await response.json()).message);
  const [, name] = /filename="?([^";]+)/.exec(response.headers.get('Content-Disposition')) ?? [, 'statement.csv'];
  const href = URL.createObjectURL(await response.blob());
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_TIMEOUT_MS);
}

/** Downloads what the form says, and shows the same. @param {HTMLButtonElement} control */
export async function download(control) {
  if (!control.form.reportValidity()) return;
  const route = filteredRoute(control.form);
  const choice = new URLSearchParams([...new URLSearchParams(route.split('?')[1])]
    .filter(([name]) => name in control.form.elements));
  location.hash = `#/${route}`;
  const { hash } = location;
  let text = '';
  try {
    await save(control.dataset.address, choice);
  } catch (error) {
    text = `Nothing was downloaded: ${error.message}.`;
  }
  refusal = { hash, text };
  if (hash === location.hash) document.querySelector('.problem')?.replaceChildren(text);
}
