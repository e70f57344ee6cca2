// The pages about applications. Their state is strangers' bytes, which the node spells so that all of them show.
import { contractCard } from './contract.js';
import { badge, card, count, facts, figure, h, lines, program, small, table, tiles, title } from './dom.js';
import { appLink, fullParty, party } from './names.js';
import { historyCard, leaves, spelt, stateTable } from './rows.js';

/** @typedef {import('./app.js').Page} Page */

/** @type {Page} */
export const apps = (data) => [
  title('Applications', 'Programs that live on the ledger, each with its own state and account.'),
  card('Oldest first',
    table(data.list, 'None yet.', [['Application', appLink], ['Creator', (a) => party(a.creator)]]),
    leaves('next', data.next, '← First', 'Later →')),
];

/** @type {(method: import('./rows.js').Data) => HTMLElement} */
const method = ({ usage, description, read_only: isReadOnly }) => lines(
  spelt(usage), ' ', isReadOnly && badge('Read-only'), description && small(h('bdi', {}, description)));

/** @type {(data: import('./rows.js').Data) => string | undefined} */
const sharing = (data) => [
  data.foreign_box_reads && 'Any application may read them.',
  data.family_box_access && 'Its creator’s other applications may read and write them.',
].filter(Boolean).join(' ') || undefined;

/** @type {Page} */
export const app = (data) => [
  title(`Application ${data.id}`, !data.creator && badge('Deleted', 'warn')),
  tiles({ 'Balance, in coins': figure(data.balance), Updates: data.creator && count(data.updates) }),
  card('Details', facts({
    Creator: data.creator && fullParty(data.creator),
    Account: fullParty(data.account),
    'Size sponsor': data.sponsor
      && lines(fullParty(data.sponsor), small('Resized it, and holds the deposit for its pages and global state.')),
    'Shares its boxes': sharing(data),
  })),
  data.contract && contractCard(data.contract),
  data.creator && card('Global state', stateTable(data.global)),
  card('Boxes', stateTable(data.boxes), leaves('boxes', data.next_boxes, '← First', 'More →')),
  historyCard('Calls', data),
  data.methods && card('Methods', table(data.methods, '', [['As its file has them', method, 'whole']], 'stack')),
  data.approval && card('Approval program', program(data.approval)),
  data.clear && card('Clear state program', program(data.clear)),
];
