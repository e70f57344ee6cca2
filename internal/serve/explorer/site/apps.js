// The pages about applications. Their state is strangers' bytes, which the node spells in plain ASCII.
import { actions, appLink, badge, button, card, coins, count, facts, fullParty, party, program, table, tiles, title } from './dom.js';
import { historyCard, stateTable } from './ledger.js';

/** @typedef {import('./app.js').Page} Page */

/** @type {Page} */
export const apps = (data) => [
  title('Applications', 'Programs that live on the ledger, each with its own state and account.'),
  card('Oldest first',
    table(data.list, 'None yet.', [['Application', (a) => appLink(a.id)], ['Creator', (a) => party(a.creator)]]),
    data.next && actions(button(`apps?next=${data.next}`, 'Later →'))),
];

/** @type {Page} */
export const app = (data) => [
  title(`Application ${data.id}`, !data.creator && badge('Deleted', 'warn')),
  tiles({ 'Balance, in coins': coins(data.balance), Updates: data.creator && count(data.updates) }),
  card('Details', facts({ Creator: data.creator && fullParty(data.creator), Account: fullParty(data.account) })),
  data.creator && card('Global state', stateTable(data.global)),
  card('Boxes', stateTable(data.boxes), data.next_boxes && actions(button(`app/${data.id}?boxes=${data.next_boxes}`, 'More →'))),
  historyCard('Calls', `app/${data.id}`, data),
  data.approval && card('Approval program', program(data.approval)),
  data.clear && card('Clear state program', program(data.clear)),
];
