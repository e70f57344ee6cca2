// The pages about money. The Go types of the same names describe each page's data.
import { actions, badge, blockLink, button, card, code, coins, count, date, facts, fullParty, h, link, muted, party, short, table, tiles, title } from './dom.js';

/** @typedef {import('./app.js').Page} Page */

const id = ['Payment', (p) => link(`payment/${p.id}`, short(p.id))];
const from = ['From', (p) => party(p.sender), 'wide'];
const to = ['To', (p) => (p.receiver ? party(p.receiver) : badge('Key registration'))];
const fee = ['Fee', (p) => coins(p.fee), 'number wide'];

/** @type {Page} */
export function block(data) {
  const n = data.round, { offset, page_size: size } = data;
  const range = data.payments > size ? ` ${count(Math.min(offset + 1, data.payments))} to ${count(offset + data.list.length)} of ${count(data.payments)}` : '';
  return [
    title(`Block ${count(n)}`, badge('Final', 'good'),
      n > 0 && button(`block/${n - 1}`, '← Earlier'), n > 0 && button(`round/${n}`, 'How it was agreed'), button(`block/${n + 1}`, 'Later →')),
    tiles({ Payments: count(data.payments), 'Fees, in coins': coins(data.fees), 'Bytes of payments': count(data.bytes) }),
    card('Header', facts({
      Hash: code(data.hash),
      Time: date(data.time_ms),
      Proposer: data.proposer ? fullParty(data.proposer) : n ? 'None: this is the empty block' : 'None: this is the genesis',
      [n ? 'Previous block' : 'Genesis hash']: n ? link(`block/${n - 1}`, code(data.prev)) : code(data.prev),
      Seed: code(data.seed),
      'Root of payments': data.payments > 0 && code(data.payset_root),
      'Root of history': n > 0 && code(data.history_root),
    })),
    card(`Payments${range}`,
      table(data.list, 'None.', [id, from, to, ['Coins', (p) => coins(p.amount), 'number'], fee]),
      range && actions(
        offset > 0 && button(`block/${n}?offset=${Math.max(0, offset - size)}`, '← Previous'),
        offset + size < data.payments && button(`block/${n}?offset=${offset + size}`, 'Next →'))),
  ];
}

/** @type {Page} */
export function payment(data) {
  const status = { confirmed: badge('Confirmed', 'good'), pending: badge('Pending', 'warn'), dropped: badge('Dropped', 'warn') }[data.status];
  return [
    title(data.receiver ? 'Payment' : 'Key registration', code(data.id)),
    tiles({
      Status: status,
      Coins: data.receiver && coins(data.amount),
      Fee: coins(data.fee),
      Block: data.round && blockLink(data.round),
    }),
    card('Details', facts({
      'Why it was dropped': data.error,
      From: fullParty(data.sender),
      To: data.receiver && fullParty(data.receiver),
      'Closes the account to': data.close_to && fullParty(data.close_to),
      'Coins left at closing': data.close_to && data.round && coins(data.closing),
      Goes: !data.receiver && (data.online ? 'Online' : 'Offline'),
      Time: data.time_ms && date(data.time_ms),
      Note: data.note && h('span', { class: 'note' }, data.note),
      'Note, in base64': data.note_base64 && code(data.note_base64),
      'Valid in rounds': `${count(BigInt(data.first_valid))} to ${count(BigInt(data.last_valid))}`,
      Group: data.group && code(data.group),
      Lease: data.lease && code(data.lease),
      'Signed by': data.signer && fullParty(data.signer),
      Multisig: data.multisig,
      'Rekeys to': data.rekey_to && fullParty(data.rekey_to),
      Receipt: data.round && code(`allot receipt ${data.id}`),
    })),
  ];
}

/** @type {Page} */
export function account(data) {
  const change = ['Change', (p) => p.change.replace(/[\d.]+/, coins), 'number'];
  return [
    title(data.name || 'Account', code(data.address)),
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
    card('Payments',
      data.history
        ? table(data.history, 'None.', [id, ['Block', (p) => blockLink(p.round)], from, [...to, 'wide'], change])
        : muted('This node keeps no index, so it cannot list them.'),
      data.history && (data.indexed_from > 0 || data.indexed_to + 1 < data.round)
        && muted(`The index has only blocks ${count(data.indexed_from)} to ${count(data.indexed_to)}.`),
      data.next && actions(button(`account/${data.address}?next=${data.next}`, 'Older →'))),
  ];
}
