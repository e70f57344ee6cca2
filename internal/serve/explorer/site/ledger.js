// The pages about money. The Go types of the same names describe each page's data.
import { actions, appLink, assetLink, badge, blockLink, button, card, code, coins, copyable, count, date, facts, fullParty, h, link, muted, party, program, short, table, tiles, title, units } from './dom.js';

/** @typedef {import('./app.js').Page} Page */

const id = ['Payment', (p) => link(`payment/${p.id}`, short(p.id), p.inner && ' (inner)')];
const from = ['From', (p) => party(p.sender), 'wide'];
const kinds = { create: 'Asset creation', configure: 'Asset roles', destroy: 'Asset destruction', 'opt-in': 'Opt-in', transfer: 'Asset transfer', clawback: 'Clawback', freeze: 'Freeze', thaw: 'Thaw' };
const calls = { create: 'Application creation', noop: 'Call', optin: 'Call to opt in', closeout: 'Call to close out', clear: 'Call to clear state', update: 'Application update', delete: 'Application deletion' };
const kind = (p) => (p.call ? calls[p.call.action] : p.asset ? kinds[p.asset.action] : p.receiver ? 'Payment' : 'Key registration');
const to = ['To', (p) => (p.receiver ? party(p.receiver) : p.call ? appLink(p.call.app) : badge(kind(p)))];
const moved = (asset) => (asset.units ? units(asset.units, asset) : assetLink(asset));
const amount = ['Amount', (p) => (p.call ? badge(kind(p)) : p.asset ? moved(p.asset) : coins(p.amount)), 'number'];
const fee = ['Fee', (p) => coins(p.fee), 'number wide'];

/** @type {(payments: Record<string, any>[]) => HTMLElement} */
export const latestPayments = (payments) => table(payments, 'None lately.', [id, ['Block', (p) => blockLink(p.round), 'wide'], from, to, amount]);

/**
 * The card with the transactions of an account, an asset or an application.
 * @param {string} heading
 * @param {string} route
 * @param {Record<string, any>} data
 * @param {(rows: Record<string, any>[]) => HTMLElement} [list]
 */
export const historyCard = (heading, route, data, list = latestPayments) => card(heading,
  data.history ? list(data.history) : muted('This node keeps no index, so it cannot list them.'),
  data.indexed_only && muted(`The index has only blocks ${count(data.indexed_only.from)} to ${count(data.indexed_only.to)}.`),
  data.next && actions(button(`${route}?next=${data.next}`, 'Older →')));

const bytes = (text) => h('code', { class: 'bytes' }, text);

/** @type {(rows: Record<string, any>[], ...more: any[]) => HTMLElement} */
export const stateTable = (rows, ...more) =>
  table(rows, 'Empty.', [...more, ['Key', (row) => bytes(row.key)], ['Value', (row) => (row.value ? bytes(row.value) : badge('Deleted'))]]);

/** @type {(roles: Record<string, any>) => Record<string, any>} */
export const roleFacts = (roles) => Object.fromEntries(
  [['Manager', roles.manager], ['Reserve', roles.reserve], ['Can freeze', roles.freeze], ['Can claw back', roles.clawback]]
    .map(([role, who]) => [role, who ? fullParty(who) : 'Nobody']));

/** @type {(holding: Record<string, any>) => HTMLElement} */
export const held = (holding) => h('span', {}, holding.frozen && badge('Frozen', 'warn'), ` ${coins(holding.units)}`);

/** @type {Page} */
export function block(data) {
  const n = data.round, { offset, page_size: size } = data;
  const range = data.payments > size ? ` ${count(Math.min(offset + 1, data.payments))} to ${count(offset + data.list.length)} of ${count(data.payments)}` : '';
  return [
    title(`Block ${count(n)}`, badge('Final', 'good'),
      n > 0 && button(`block/${n - 1}`, '← Earlier'), n > 0 && button(`round/${n}`, 'How it was agreed'), button(`block/${n + 1}`, 'Later →')),
    tiles({ Payments: count(data.payments), 'Fees, in coins': coins(data.fees), 'Bytes of payments': count(data.bytes) }),
    card('Header', facts({
      Hash: copyable(code(data.hash)),
      Time: date(data.time_ms),
      Proposer: data.proposer ? fullParty(data.proposer) : n ? 'None: this is the empty block' : 'None: this is the genesis',
      [n ? 'Previous block' : 'Genesis hash']: n ? link(`block/${n - 1}`, code(data.prev)) : code(data.prev),
      Seed: code(data.seed),
      'Root of payments': data.payments > 0 && code(data.payset_root),
      'Root of history': n > 0 && code(data.history_root),
    })),
    card(`Payments${range}`,
      table(data.list, 'None.', [id, from, to, amount, fee]),
      range && actions(
        offset > 0 && button(`block/${n}?offset=${Math.max(0, offset - size)}`, '← Previous'),
        offset + size < data.payments && button(`block/${n}?offset=${offset + size}`, 'Next →'))),
  ];
}

/** @type {Page} */
export function payment(data) {
  const { effects } = data;
  const status = { confirmed: badge('Confirmed', 'good'), pending: badge('Pending', 'warn'), dropped: badge('Dropped', 'warn') }[data.status];
  return [
    title(kind(data), copyable(code(data.id))),
    tiles({
      Status: status,
      Coins: data.receiver && !data.asset && coins(data.amount),
      Asset: data.asset && moved(data.asset),
      Fee: coins(data.fee),
      Block: data.round && blockLink(data.round),
    }),
    card('Details', facts({
      'Why it was dropped': data.error,
      From: fullParty(data.sender),
      To: data.receiver && fullParty(data.receiver),
      'Closes the account to': data.close_to && fullParty(data.close_to),
      'Coins left at closing': data.close_to && data.round && coins(data.closing),
      Holder: data.asset?.holder && fullParty(data.asset.holder),
      'Closes the holding to': data.asset?.close_to && fullParty(data.asset.close_to),
      'Units left at closing': data.asset?.closed && units(data.asset.closed, data.asset),
      ...(data.asset?.roles && roleFacts(data.asset.roles)),
      Application: data.call && appLink(data.call.app),
      Goes: !data.receiver && !data.asset && !data.call && (data.online ? 'Online' : 'Offline'),
      Time: data.time_ms && date(data.time_ms),
      Note: data.note && h('span', { class: 'note' }, data.note),
      'Note, in base64': data.note_base64 && code(data.note_base64),
      'Valid in rounds': `${count(BigInt(data.first_valid))} to ${count(BigInt(data.last_valid))}`,
      Group: data.group && copyable(code(data.group)),
      Lease: data.lease && code(data.lease),
      'Signed by': data.signer && fullParty(data.signer),
      Multisig: data.multisig,
      'Rekeys to': data.rekey_to && fullParty(data.rekey_to),
      Receipt: data.round && copyable(code(`allot receipt ${data.id}`)),
    })),
    effects.args && card('Arguments', table(effects.args, '', [['In order', bytes]])),
    effects.changes && card('Changes of state', stateTable(effects.changes, ['In', (row) => (row.account ? party(row.account) : 'Global state')])),
    effects.logs && card('Logs', table(effects.logs, '', [['In order', bytes]])),
    effects.inner && card('Inner transactions', table(effects.inner, '', [from, to, amount, fee])),
    effects.logic && card('Logic signature', program(effects.logic)),
  ];
}

/** @type {Page} */
export function account(data) {
  const change = ['Change', (p) => h('div', {}, p.change.replace(/[\d.]+/, coins), p.units_change && h('small', {}, units(p.units_change, p.asset))), 'number'];
  // One column for the other party, and the time and the note beneath, leave room on a phone.
  const entry = ['Payment', (p) => h('div', {}, id[1](p), h('small', {}, date(p.time_ms)))];
  const other = ['With', (p) => h('div', {},
    ...(p.sender.address !== data.address ? ['from ', party(p.sender)] : [p.receiver && 'to ', to[1](p)]),
    (p.note || p.note_base64) && h('small', { class: 'brief', title: p.note ?? '' }, h('bdi', {}, p.note || 'A note that is not text')))];
  return [
    title(data.name || 'Account', copyable(code(data.address))),
    tiles({
      'Balance, in coins': coins(data.balance),
      Status: badge(data.status, data.status === 'Online' ? 'good' : ''),
      'As of block': count(data.round),
    }),
    (data.signer || data.keys) && card('Keys', facts({
      'Spent by': data.signer && fullParty(data.signer),
      'Votes in rounds': data.keys && `${count(data.keys.first)} to ${count(data.keys.last)}`,
      'Voting key': data.keys && code(data.keys.vote),
    })),
    data.holdings && card('Assets',
      table(data.holdings, '', [['Asset', (row) => assetLink(row.asset)], ['Amount', held, 'number']]),
      data.next_holdings && actions(button(`account/${data.address}?assets=${data.next_holdings}`, 'More →'))),
    data.apps && card('State in applications', ...data.apps.flatMap((a) => [h('p', {}, appLink(a.app)), stateTable(a.state)])),
    historyCard('Payments', `account/${data.address}`, data, (rows) => table(rows, 'None.', [entry, ['Block', (p) => blockLink(p.round), 'wide'], other, change])),
    data.fees && card('Latest fees earned as a proposer', table(data.fees, '', [['Block', (f) => blockLink(f.round)], ['Change', (f) => `+${coins(f.amount)}`, 'number']])),
  ];
}
