// The pages about the network as a whole. The Go types of the same names describe each page's data.
import { bars, share } from './charts.js';
import {
  actions, ago, badge, blockLink, button, card, coins, count, figure, h, link, muted, percent, short, span, table,
  tiles, title,
} from './dom.js';
import { party } from './names.js';
import { transactions } from './rows.js';

/** @typedef {import('./app.js').Page} Page */
/** @typedef {import('./rows.js').Data} Data */

const RATE_SECONDS = 10;

/** @type {(rows: Record<string, number>[], field: string) => number} */
const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);

/** What this node has measured of agreement. @param {Data} data */
function pace(data) {
  const seconds = data.series.slice(0, -1); // The last is still filling.
  const waits = sum(seconds, 'waits');
  const chart = (heading, plot) => h('section', { class: 'card half' }, h('h2', {}, heading), plot);
  return [
    tiles({
      'Last final block': count(data.round),
      'Transactions a second': count(sum(seconds.slice(-RATE_SECONDS), 'payments') / RATE_SECONDS),
      'Mean confirmation time': waits ? span(sum(seconds, 'total_wait_ns') / waits) : '–',
      [`Stake voting (${percent(data.needed)} needed)`]: percent(data.voting),
    }),
    chart('Throughput', bars(seconds.map((s) => s.payments), (n) => `${count(n)} transactions a second`, '')),
    chart('Confirmation time of those sent here',
      bars(seconds.map((s) => s.waits && s.total_wait_ns / s.waits), span, 'second')),
  ];
}

/** @type {Page} */
export const overview = (data) => [
  title(data.network, [
    data.dev_mode ? 'Developer mode' : `Protocol ${data.protocol}`,
    `${coins(data.supply)} coins`,
    `${count(data.pending)} pending`,
  ].join(' · ')),
  ...(data.dev_mode ? [tiles({ 'Last final block': count(data.round) })] : pace(data)),
  card('Latest transactions', transactions(data.payments, 'None lately.', { dated: true })),
  blockList('Latest blocks', data),
];

/** @type {(block: Data) => string} */
const unproposed = (block) => (block.restart ? 'Restart' : block.round ? 'Empty block' : 'Genesis');

/** @type {(heading: string, data: Data) => HTMLElement} */
function blockList(heading, data) {
  const oldest = data.blocks.at(-1)?.round;
  const agreement = ['Agreement', (b) => b.round > 0 && link(`round/${b.round}`, 'View round'), 'number wide'];
  return card(heading, table(data.blocks, 'This node does not keep them.', [
    ['Block', (b) => blockLink(b.round)],
    ['Hash', (b) => short(b.hash), 'wide'],
    ['Proposer', (b) => (b.proposer ? party(b.proposer) : badge(unproposed(b)))],
    ['Transactions', (b) => count(b.payments), 'number'],
    ['Age', (b) => ago(b.time_ms, data.now_ms), 'number'],
    ...(data.dev_mode ? [] : [agreement]),
  ]), oldest > data.first && actions(button(`blocks?from=${oldest - 1}`, 'Older blocks →')));
}

/** @type {Page} */
export const blocks = (data) => [
  title('Blocks', 'Final ones, newest first.'),
  blockList(`From block ${count(data.round)} back`, data),
];

/** @param {Data} data */
function voterCard(data) {
  const state = (v) => (v.silent ? badge('Silent', 'warn') : v.heard ? badge('Voting', 'good') : badge('Not heard'));
  const heard = (v) => (v.heard ? link(`round/${v.heard.round}`, ago(v.heard.time_ms, data.now_ms)) : '–');
  return card(data.count > data.voters.length ? `The ${data.voters.length} largest voters` : 'Voters',
    table(data.voters, 'Nobody is online.', [
      ['Account', party],
      ['Stake', (v) => figure(v.stake), 'number wide'],
      ['Share', (v) => share(v.share), 'number'],
      ...(data.dev_mode ? [] : [['Last heard', heard, 'number wide'], ['Status', state, 'number']]),
    ]),
    muted(data.dev_mode ? 'Nobody votes in developer mode.'
      : 'A voter is silent if they have not been heard lately, or in a round that is late. '
        + 'A small holder is seldom on a committee, and is never called silent.'));
}

/** @type {Page} */
export function stake(data) {
  const basis = `${data.permissioned ? 'the members' : 'the balances'} of block ${count(data.stake_round)}`;
  const inForce = (c) => (c.round ? `from round ${count(c.round)}` : `once ${percent(data.needed)} approve`);
  return [
    title('Stake', `The lotteries of round ${count(data.round)} go by ${basis}.`),
    tiles({
      'Accounts online': count(data.count),
      [data.permissioned ? 'Members' : 'Coins at stake']: figure(data.total),
      'Stake heard voting': !data.dev_mode && percent(data.voting),
      'Needed to agree': !data.dev_mode && percent(data.needed),
    }),
    voterCard(data),
    data.suspended.length > 0 && card('Suspended', table(data.suspended, '', [['Account', party]]),
      muted('Their nodes have been away for long, were left out of a restart, or were evicted. ',
        'They keep their coins, and vote again once they are back: an evicted one, by registering again.')),
    data.changes.length > 0 && card('Open changes', table(data.changes, '', [
      ['Change', (c) => c.change],
      ['Approved by', (c) => share(c.share), 'number'],
      ['In force', inForce, 'number'],
    ])),
  ];
}
