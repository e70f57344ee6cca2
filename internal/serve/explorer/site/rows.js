// Lists of transactions, movements and state. The Go types row, move and stateRow.
import {
  actions, badge, blockLink, button, card, count, date, figure, h, inline, lines, link, muted, short, small, table,
} from './dom.js';
import { amount, appLink, assetLink, fullParty, party } from './names.js';
import { here, hereWith } from './route.js';

/** @typedef {Record<string, any>} Data */

const actionNames = {
  pay: 'Payment',
  close: 'Closing payment',
  rekey: 'Change of key',
  notice: 'Voter’s notice',
  online: 'Going online',
  offline: 'Going offline',
  standby: 'New standby',
  'no-standby': 'Removal of a standby',
  retire: 'Giving up voting',
  create: 'Asset creation',
  configure: 'Asset roles',
  destroy: 'Asset destruction',
  'opt-in': 'Opt-in',
  'opt-out': 'Opt-out',
  transfer: 'Asset transfer',
  clawback: 'Clawback',
  freeze: 'Freeze',
  thaw: 'Thaw',
  'call-create': 'Application creation',
  'call-noop': 'Call',
  'call-optin': 'Call to opt in',
  'call-closeout': 'Call to close out',
  'call-clear': 'Call to clear state',
  'call-update': 'Application update',
  'call-delete': 'Application deletion',
};

/** @type {(row: Data) => string} */
export const actionName = (row) => actionNames[row.action] ?? 'Transaction';

/** What a transaction does, as a sentence without its sender. @param {Data} row */
function predicate(row) {
  const asset = row.asset && assetLink(row.asset);
  switch (row.action) {
    case 'pay': case 'transfer': return ['sends ', amount(row.amount, row.asset), ' to ', party(row.receiver)];
    case 'close': return ['closes their account to ', party(row.close_to)];
    case 'opt-in': return ['opts in to ', asset];
    case 'opt-out': return ['opts out of ', asset, ', closing to ', party(row.close_to)];
    case 'clawback': return ['claws back ', asset, ' from ', party(row.holder)];
    case 'freeze': return ['freezes ', asset, ' held by ', party(row.holder)];
    case 'thaw': return ['thaws ', asset, ' held by ', party(row.holder)];
    case 'create': return ['creates ', asset];
    case 'configure': return ['sets the roles of ', asset];
    case 'destroy': return ['destroys ', asset];
    case 'rekey': return ['lets ', party(row.rekey_to), ' sign for them'];
    case 'notice': return ['gives notice as a voter'];
    case 'online': return ['registers voting keys'];
    case 'offline': return ['goes offline'];
    case 'standby': return ['registers a standby'];
    case 'no-standby': return ['removes its standby'];
    case 'retire': return ['gives up voting for good'];
    case 'call-create': return ['creates ', appLink(row.app)];
    case 'call-update': return ['updates ', appLink(row.app)];
    case 'call-delete': return ['deletes ', appLink(row.app)];
    default: return ['calls ', appLink(row.app)];
  }
}

/** Strangers' text, which cannot reorder what is around it. @type {(text: string) => HTMLElement} */
export const spelt = (text) => h('code', { class: 'bytes' }, h('bdi', { class: 'stranger', dir: 'ltr' }, text));

/** @type {(reading: {call: string, result?: string}) => HTMLElement} */
const reading = ({ call, result }) => inline(': ', spelt(call), result && ' returned ', result && spelt(result));

/** @type {(row: Data) => HTMLElement} */
export const summary = (row) => inline(party(row.sender), ' ', ...predicate(row), row.reading && reading(row.reading));

export const kindNames = {
  fee: 'Fee',
  payment: 'Payment',
  close: 'Close',
  clawback: 'Clawback',
  create: 'Creation',
  destroy: 'Destruction',
  reward: 'Fees earned',
  genesis: 'Genesis',
};

/** One movement on a line, which wraps before its amount if it must. @param {Data} move */
export function moveLine(move) {
  const parties = move.from && move.to ? [party(move.from), ' → ', party(move.to)]
    : [move.from ? 'from ' : 'to ', party(move.from ?? move.to)];
  return h('div', { class: 'move' },
    inline(move.kind !== 'payment' && inline(badge(kindNames[move.kind]), ' '), ...parties),
    h('span', { class: 'number' }, amount(move.amount, move.asset)));
}

export const LACKS_MOVEMENTS = 'This node lacks the record of what it moved.';

/** @param {Data} row */
function happened(row) {
  const moves = row.moves ?? [];
  const movesSayAll = moves.length > 0 && ['pay', 'transfer', 'close'].includes(row.action);
  return lines(
    !movesSayAll && lines(summary(row)),
    ...moves.map(moveLine),
    row.more_moves && small(link(row.route, `and ${count(row.more_moves)} more`)),
    row.round && !row.moves && small(LACKS_MOVEMENTS),
    row.note && briefNote(row.note));
}

/** @type {(text: string) => HTMLElement} */
export const briefNote = (text) => h('small', { class: 'brief' }, h('bdi', {}, text));

/** @type {(row: Data, isCurrent?: boolean) => HTMLElement} */
const named = (row, isCurrent) => h('div', { class: row.depth > 0 && `depth-${Math.min(row.depth, 4)}` },
  link(row.route, actionName(row)),
  isCurrent && inline(' ', badge('This one', 'good')),
  small(short(row.id), row.inner && `, inner ${row.inner}`));

/**
 * @param {Data[]} rows
 * @param {string} none
 * @param {{dated?: boolean, current?: string}} [options] current is the route of the page that has the list.
 */
export function transactions(rows, none, { dated, current } = {}) {
  const when = (row) => lines('Block ', blockLink(row.round), small(date(row.time_ms)));
  return table(rows, none, [
    ['Transaction', (row) => named(row, row.route === current), 'narrow'],
    ...(dated ? [['When', when, 'narrow aside']] : []),
    ['What happened', happened, 'whole'],
  ], 'stack');
}

/**
 * The buttons that leaf through a list by the parameter name.
 * @type {(name: string, next: string | undefined, first: string, on: string) => import('./dom.js').Child}
 */
export const leaves = (name, next, first, on) => actions(
  here().parameters.has(name) && button(hereWith({ [name]: '' }), first),
  next && button(hereWith({ [name]: next }), on));

/** The transactions of an account, an asset or an application. @type {(heading: string, data: Data) => HTMLElement} */
export function historyCard(heading, { history, indexed_only: only, next }) {
  return card(heading,
    history ? transactions(history, 'None.', { dated: true })
      : muted('This node keeps no index, so it cannot list them.'),
    only && muted(`The index has only blocks ${count(only.from)} to ${count(only.to)}.`),
    leaves('next', next, '← Newest', 'Older →'));
}

/** A program's value, with the name and the type that its contract's file gives it. @param {Data} value */
export function datum({ name, type, text, account }) {
  const shown = account ? fullParty(account) : text && spelt(text);
  if (!name && !type) return shown;
  return lines(name && h('bdi', { class: 'named stranger' }, name), name && shown && ': ', shown, type && small(type));
}

/** @type {(rows: Data[]) => HTMLElement} */
export const stateTable = (rows) =>
  table(rows, 'Empty.', [['Key', (row) => datum(row.key)], ['Value', (row) => datum(row.value), 'whole']], 'stack');

/** @param {Data} role */
function roleHolder({ holder, fate }) {
  if (fate === 'ignored') {
    return lines('Nobody',
      small('It had been given up for good, so the ledger ignores the naming of ', party(holder), '.'));
  }
  if (fate === 'untold') {
    return lines('Nobody has it now', small('This names ', party(holder),
      ', which counted only if the role had not been given up. This node lacks the history to tell.'));
  }
  return holder ? fullParty(holder) : 'Nobody';
}

/** @type {(roles?: Data[]) => Data} */
export const roleFacts = (roles = []) => Object.fromEntries(roles.map((role) => [role.name, roleHolder(role)]));

/** @type {(holding: Data) => HTMLElement} */
export const held = (holding) => inline(holding.frozen && badge('Frozen', 'warn'), ' ', figure(holding.units),
  holding.asset?.unknown && ' base units');
