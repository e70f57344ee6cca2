// The page of a block. The Go type of that name describes its data.
import { actions, badge, button, card, code, copyable, count, date, facts, figure, link, tiles, title } from './dom.js';
import { fullParty } from './names.js';
import { moveLine, transactions } from './rows.js';

/** @param {Record<string, any>} data */
function listCard({ round, offset, page_size: size, listed, list, funded = [] }) {
  const end = Math.min(offset + size, listed);
  const range = listed > size ? ` ${count(Math.min(offset + 1, listed))} to ${count(end)} of ${count(listed)}` : '';
  return card(`${round ? 'Transactions' : 'Accounts'}${range}`,
    ...(round ? [transactions(list, 'None.')] : funded.map(moveLine)),
    actions(
      offset > 0 && button(`block/${round}?offset=${Math.max(0, offset - size)}`, '← Previous'),
      end < listed && button(`block/${round}?offset=${end}`, 'Next →')));
}

/** @type {import('./app.js').Page} */
export function block(data) {
  const n = data.round;
  const noProposer = `None: this is ${data.restart ? 'a restart' : n ? 'the empty block' : 'the genesis'}`;
  return [
    title(`Block ${count(n)}`, badge('Final', 'good'),
      n > 0 && button(`block/${n - 1}`, '← Earlier'),
      n > 0 && !data.dev_mode && button(`round/${n}`, 'How it was agreed'),
      button(`block/${n + 1}`, 'Later →')),
    tiles({
      Transactions: count(data.payments),
      'Fees, in coins': data.fees && figure(data.fees),
      'Bytes of transactions': count(data.bytes),
    }),
    card('Header', facts({
      Hash: copyable(code(data.hash)),
      Time: date(data.time_ms),
      Proposer: data.proposer ? fullParty(data.proposer) : noProposer,
      [n ? 'Previous block' : 'Genesis hash']: n ? link(`block/${n - 1}`, code(data.prev)) : code(data.prev),
      Seed: code(data.seed),
      'Root of transactions': data.payments > 0 && code(data.payset_root),
      'Root of effects': data.payments > 0 && data.effects_root && code(data.effects_root),
      'Root of history': n > 0 && code(data.history_root),
    })),
    listCard(data),
  ];
}
