// The page of a transaction. The Go type of that name describes its data.
import {
  badge, blockLink, card, code, copyable, count, date, facts, figure, h, inline, lines, link, muted, program, small,
  table, tiles, title,
} from './dom.js';
import { contractCard } from './contract.js';
import { amount, appLink, assetLink, fullParty, party } from './names.js';
import { actionName, datum, LACKS_MOVEMENTS, moveLine, roleFacts, spelt, summary, transactions } from './rows.js';

/** @typedef {import('./rows.js').Data} Data */

const statuses = { confirmed: ['Confirmed', 'good'], pending: ['Pending', 'warn'], dropped: ['Dropped', 'warn'] };

/** @param {Data} move */
function movement(move) {
  const isToSelf = move.from?.address === move.to?.address;
  const balances = [move.from, !isToSelf && move.to].filter(Boolean)
    .flatMap((side) => [' and ', party(side), ' with ', figure(side.balance)]).slice(1);
  const maker = move.inner && inline(link(move.route, `Inner ${move.inner}`), ' · ');
  return h('div', { class: 'movement' }, moveLine(move), small(maker, 'Leaves ', ...balances));
}

/** @param {Data} data */
function moved(data) {
  if (data.status === 'pending') return [muted('Nothing yet. It is pending.')];
  if (data.status === 'dropped') return [muted('Nothing. It was dropped.')];
  if (!data.moves) return [muted(`${LACKS_MOVEMENTS} The details are what it asked for.`)];
  return data.moved.length > 0 ? data.moved.map(movement) : [muted('Nothing.')];
}

/** @param {Data} data */
function details(data) {
  const { whole_note: note } = data;
  const holder = { clawback: 'Taken from', freeze: 'Whose holding is frozen', thaw: 'Whose holding is thawed' };
  const validity = `${count(BigInt(data.first_valid))} to ${count(BigInt(data.last_valid))}`;
  return facts({
    'Why it was dropped': data.error,
    'Sent by': fullParty(data.sender),
    [holder[data.action]]: data.holder && fullParty(data.holder),
    To: data.receiver && fullParty(data.receiver),
    Amount: data.amount && amount(data.amount, data.asset),
    [data.asset ? 'Closes the holding to' : 'Closes the account to']: data.close_to && fullParty(data.close_to),
    Asset: data.asset && assetLink(data.asset),
    ...roleFacts(data.roles),
    Application: data.app && appLink(data.app),
    Time: data.time_ms && date(data.time_ms),
    Note: note.text && h('span', { class: 'note' }, note.text),
    'Note, in base64': note.base64 && copyable(code(note.base64)),
    'Valid in rounds': validity,
    Group: data.group && copyable(code(data.group)),
    Lease: data.lease && code(data.lease),
    'Signed by': data.signer && fullParty(data.signer),
    Multisig: data.multisig,
    Signature: data.falcon && 'Falcon-1024, which is post-quantum',
    'Rekeys to': data.rekey_to && fullParty(data.rekey_to),
    Receipt: data.round && copyable(code(`allot receipt ${data.id}`)),
  });
}

/** @param {Data[]} changes */
function changeTable(changes) {
  const place = (c) => lines(appLink(c.app),
    small(...(c.account ? ['State in ', party(c.account)] : [c.box ? 'Box' : 'Global state'])));
  const value = (c) =>
    (c.deleted ? badge('Deleted') : inline(c.created && inline(badge('Created'), ' '), datum(c.value)));
  return table(changes, '', [
    ['In', place, 'narrow'],
    ['Key', (c) => datum(c.key), 'whole'],
    ['Value', value, 'whole'],
  ], 'stack');
}

/** @param {Data} data */
function callCards({ call, callers }) {
  const list = (values) => table(values, '', [['In order', datum, 'whole']], 'stack');
  const boxes = call.may_lack_boxes ? muted('A block of rules this old may lack its changes of boxes.')
    : callers && muted('Changes of boxes are on the page of ', link(callers[0].route, 'the outermost call'), '.');
  return [
    call.method && card('Method', facts({ Called: spelt(call.method), Returned: call.result && datum(call.result) })),
    call.args && card('Arguments', list(call.args)),
    (call.changes || boxes) && card('Changes of state', call.changes && changeTable(call.changes), boxes),
    call.logs && card('Logs', list(call.logs)),
    call.contract && contractCard(call.contract),
  ];
}

/** @type {import('./app.js').Page} */
export function transaction(data) {
  const [only] = data.moves?.length === 1 ? data.moves : [];
  const callers = (data.callers ?? []).map((caller) => h('li', {},
    link(caller.route, caller.inner ? `Inner ${caller.inner}` : 'The outermost call'), ': ', summary(caller)));
  return [
    title(data.inner ? `${actionName(data)}, inner ${data.inner}` : actionName(data),
      inline(data.inner && 'Of ', copyable(code(data.id)))),
    tiles({
      Status: badge(...statuses[data.status]),
      [only?.asset ? 'Moved' : 'Moved, in coins']: only && amount(only.amount, only.asset),
      Fee: figure(data.fee),
      Block: data.round && blockLink(data.round),
    }),
    data.callers && card('Sent in the course of', h('ol', {}, ...callers)),
    card('What moved', ...moved(data)),
    card('Details', h('p', {}, summary(data), '.'), details(data)),
    data.members
      && card(`Its group of ${data.members.length}`, transactions(data.members, '', { current: data.route })),
    data.under && card('Inner transactions', transactions(data.under, '')),
    ...(data.call ? callCards(data) : []),
    data.logic && card('Logic signature', program(data.logic)),
  ];
}
