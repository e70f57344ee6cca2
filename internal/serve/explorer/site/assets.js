// The pages about assets. Their names and URLs are strangers' text: they are shown, and never followed.
import { badge, card, code, count, facts, figure, h, inline, table, tiles, title } from './dom.js';
import { assetLink, assetMarks, fullParty, party } from './names.js';
import { held, historyCard, leaves, roleFacts } from './rows.js';

/** @typedef {import('./app.js').Page} Page */

export const ANY_NAME = 'Anybody can create an asset with any name. Only its number tells it apart.';

/** @type {(list: Record<string, any>[], none: string) => HTMLElement} */
export const assetTable = (list, none) => table(list, none, [
  ['Asset', (a) => assetLink(a), 'whole'],
  ['Creator', (a) => inline(h('span', { class: 'on-phone' }, 'By '), party(a.creator))],
  ['Total', (a) => figure(a.total), 'number'],
], 'stack');

/** @type {Page} */
export const assets = (data) => [
  title('Assets', ANY_NAME),
  card('Oldest first', assetTable(data.list, 'None yet.'), leaves('next', data.next, '← First', 'Later →')),
];

/** @type {Page} */
export const asset = (data) => [
  title(`Asset #${data.id}`, inline(ANY_NAME, assetMarks({ ...data, destroyed: false }))),
  tiles({
    Name: data.name && h('bdi', { class: 'stranger' }, data.name),
    Unit: data.unit && h('bdi', { class: 'stranger' }, data.unit),
    Total: figure(data.total),
    Status: data.destroyed && badge('Destroyed', 'warn'),
  }),
  card(data.destroyed ? 'As it was created' : 'Details', facts({
    'Its name is spelt': data.name_spelling && h('code', { class: 'note' }, data.name_spelling),
    'Its unit is spelt': data.unit_spelling && h('code', { class: 'note' }, data.unit_spelling),
    Creator: fullParty(data.creator),
    Decimals: count(data.decimals),
    'New holdings start': data.default_frozen ? 'Frozen' : 'Free to move',
    URL: data.url && h('span', { class: 'note' }, data.url),
    'Hash of its metadata': data.metadata_hash && code(data.metadata_hash),
    ...roleFacts(data.roles),
  })),
  card('Holders',
    table(data.holders, 'None.', [['Account', (row) => party(row.holder)], ['Amount', held, 'number']], 'stack'),
    leaves('holders', data.next_holders, '← First', 'More →')),
  historyCard('Transactions', data),
];
