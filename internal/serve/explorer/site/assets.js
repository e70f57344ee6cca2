// The pages about assets. Their names and URLs are strangers' text: they are shown, and never followed.
import { actions, assetLink, badge, button, card, code, coins, count, facts, fullParty, h, party, table, tiles, title } from './dom.js';
import { held, historyCard, roleFacts } from './ledger.js';

/** @typedef {import('./app.js').Page} Page */

const warning = 'Anybody can create an asset with any name. Only its number tells it apart.';

/** @type {Page} */
export const assets = (data) => [
  title('Assets', warning),
  card('Oldest first',
    table(data.list, 'None yet.', [['Asset', (a) => assetLink(a)], ['Creator', (a) => party(a.creator), 'wide'], ['Total', (a) => coins(a.total), 'number']]),
    data.next && actions(button(`assets?next=${data.next}`, 'Later →'))),
];

/** @type {Page} */
export const asset = (data) => [
  title(`Asset #${data.id}`, warning),
  tiles({
    Name: data.name && h('bdi', {}, data.name),
    Unit: data.unit && h('bdi', {}, data.unit),
    Total: coins(data.total),
    Status: data.destroyed && badge('Destroyed', 'warn'),
  }),
  card(data.destroyed ? 'As it was created' : 'Details', facts({
    Creator: fullParty(data.creator),
    Decimals: count(data.decimals),
    'New holdings start': data.default_frozen ? 'Frozen' : 'Free to move',
    URL: data.url && h('span', { class: 'note' }, data.url),
    'Hash of its metadata': data.metadata_hash && code(data.metadata_hash),
    ...roleFacts(data.roles),
  })),
  card('Holders',
    table(data.holders, 'None.', [['Account', (row) => party(row.holder)], ['Amount', held, 'number']]),
    data.next_holders && actions(button(`asset/${data.id}?holders=${data.next_holders}`, 'More →'))),
  historyCard('Transactions', `asset/${data.id}`, data),
];
