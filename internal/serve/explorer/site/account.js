// The page of an account. The Go type of that name describes its data.
import { badge, card, code, copyable, count, facts, figure, h, table, tiles, title } from './dom.js';
import { appLink, assetLink, fullParty } from './names.js';
import { hereWith } from './route.js';
import { held, historyCard, leaves, stateTable } from './rows.js';
import { statementCard } from './statement.js';

/** @param {Record<string, any>} data */
function holdingsCard(data) {
  const toStatement = (row) =>
    h('a', { href: `#/${hereWith({ asset: row.asset.id, rows: '' })}`, class: 'to-statement' }, 'Statement');
  return card('Assets',
    table(data.holdings, '', [
      ['Asset', (row) => assetLink(row.asset)],
      ['Amount', held, 'number'],
      ...(data.statement ? [['', toStatement, 'number narrow']] : []),
    ], 'stack'),
    leaves('assets', data.next_holdings, '← First', 'More →'));
}

/** @type {import('./app.js').Page} */
export const account = (data) => [
  title(data.name ?? (data.app ? `App ${data.app.id}’s account` : 'Account'), copyable(code(data.address))),
  tiles({
    'Balance, in coins': figure(data.balance),
    'Controlled by': data.app && !data.signer && appLink(data.app),
    'Belongs to': data.app && data.signer && appLink(data.app),
    Status: badge(data.status, data.status === 'Online' ? 'good' : ''),
    'As of block': count(data.round),
  }),
  (data.signer || data.keys) && card('Keys', facts({
    'Spent by': data.signer && fullParty(data.signer),
    'Votes in rounds': data.keys && `${count(data.keys.first)} to ${count(data.keys.last)}`,
    'Voting key': data.keys && code(data.keys.vote),
  })),
  data.holdings && holdingsCard(data),
  statementCard(data),
  historyCard('All transactions', data),
  data.apps && card('State in applications',
    ...data.apps.flatMap((local) => [h('p', {}, appLink(local.app)), stateTable(local.state)]),
    leaves('apps', data.next_apps, '← First', 'More →')),
];
