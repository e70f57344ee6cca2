// The pages about agreement. The Go types of the same names describe each page's data.
import { axis, bars, rise, share } from './charts.js';
import { actions, ago, badge, blockLink, button, card, coins, count, h, link, muted, party, percent, short, span, table, tiles, title } from './dom.js';
import { latestPayments } from './ledger.js';

/** @typedef {import('./app.js').Page} Page */

const FINAL_STEP = 2 ** 32 - 1, FIRST_OVERTIME_STEP = 2 ** 31;
const RATE_SECONDS = 10;

/** @type {(rows: Record<string, number>[], field: string) => number} */
const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);

/** @type {Page} */
export function overview(data) {
  const seconds = data.series.slice(0, -1); // The last is still filling.
  const waits = sum(seconds, 'waits');
  const chart = (/** @type {string} */ heading, /** @type {HTMLElement} */ figure) => h('section', { class: 'card half' }, h('h2', {}, heading), figure);
  return [
    title(data.network, `Protocol ${data.protocol} · ${coins(data.supply)} coins · ${count(data.pending)} pending`),
    tiles({
      'Last final block': count(data.round),
      'Payments a second': count(sum(seconds.slice(-RATE_SECONDS), 'payments') / RATE_SECONDS),
      'Mean confirmation time': waits ? span(sum(seconds, 'total_wait_ns') / waits) : '–',
      [`Stake voting (${percent(data.needed)} needed)`]: percent(data.voting),
    }),
    chart('Throughput', bars(seconds.map((s) => s.payments), (n) => `${count(n)} payments a second`, '')),
    chart('Confirmation time of payments sent here', bars(seconds.map((s) => s.waits && s.total_wait_ns / s.waits), span, 'second')),
    card('Latest payments', latestPayments(data.payments)),
    blockList('Latest blocks', data),
  ];
}

/** @type {(heading: string, data: Record<string, any>) => HTMLElement} */
function blockList(heading, data) {
  const oldest = data.blocks.at(-1)?.round;
  return card(heading, table(data.blocks, 'This node does not keep them.', [
    ['Block', (b) => blockLink(b.round)],
    ['Hash', (b) => short(b.hash), 'wide'],
    ['Proposer', (b) => (b.proposer ? party(b.proposer) : badge(b.round ? 'Empty block' : 'Genesis'))],
    ['Payments', (b) => count(b.payments), 'number'],
    ['Age', (b) => ago(b.time_ms, data.now_ms), 'number'],
    ['Agreement', (b) => b.round > 0 && link(`round/${b.round}`, 'View round'), 'number wide'],
  ]), oldest > data.first && actions(button(`blocks?from=${oldest - 1}`, 'Older blocks →')));
}

/** @type {Page} */
export const blocks = (data) => [title('Blocks', 'Final ones, newest first.'), blockList(`From block ${count(data.round)} back`, data)];

/** @type {Page} */
export function stake(data) {
  const partial = data.count > data.voters.length;
  const state = (/** @type {{silent: boolean, heard?: object}} */ v) => (v.silent ? badge('Silent', 'warn') : v.heard ? badge('Voting', 'good') : badge('Not heard'));
  return [
    title('Stake', `The lotteries of round ${count(data.round)} go by ${data.permissioned ? 'the members' : 'the balances'} of block ${count(data.stake_round)}.`),
    tiles({
      'Accounts online': count(data.count),
      [data.permissioned ? 'Members' : 'Coins at stake']: coins(data.total),
      'Stake heard voting': percent(data.voting),
      'Needed to agree': percent(data.needed),
    }),
    card(partial ? `The ${data.voters.length} largest voters` : 'Voters', table(data.voters, 'Nobody is online.', [
      ['Account', party],
      ['Stake', (v) => coins(v.stake), 'number wide'],
      ['Share', (v) => share(v.share), 'number'],
      ['Last heard', (v) => (v.heard ? link(`round/${v.heard.round}`, ago(v.heard.time_ms, data.now_ms)) : '–'), 'number wide'],
      ['Status', state, 'number'],
    ]), muted('A voter is silent if they have not been heard lately, or in a round that is late. A small holder is seldom on a committee, and is never called silent.')),
    data.suspended.length > 0 && card('Suspended', table(data.suspended, '', [['Account', party]]),
      muted('Their nodes have been away for long, were left out of a restart, or were evicted. They keep their coins, and vote again once they are back: an evicted one, by registering again.')),
    data.changes.length > 0 && card('Open changes', table(data.changes, '', [
      ['Change', (c) => c.change],
      ['Approved by', (c) => share(c.share), 'number'],
      ['In force', (c) => (c.round ? `from round ${count(c.round)}` : `once ${percent(data.needed)} approve`), 'number'],
    ])),
  ];
}

/** @type {(step: number) => [name: string, purpose: string]} */
function describeStep(step) {
  if (step === FINAL_STEP) return ['Final vote', 'The block cannot be undone'];
  if (step >= FIRST_OVERTIME_STEP) {
    const n = step - FIRST_OVERTIME_STEP;
    return [`Overtime ${Math.floor(n / 3) + 1}`, ['Nominate a block', 'Lock it', 'Make it final'][n % 3]];
  }
  const graded = ['Vote for the leader', 'Graded consensus', 'Block or empty block?'];
  const coin = ['Coin fixed to 0', 'Coin fixed to 1', 'Coin flipped'];
  return [`Step ${step}`, graded[step - 2] ?? coin[(step - 5) % 3]];
}

/** @type {(steps: {step: number, votes: number, points: {after_ns: number, weight: number}[]}[], threshold: number, committee: number) => HTMLElement[]} */
function stepRows(steps, threshold, committee) {
  const ends = steps.map((s) => s.points.at(-1));
  const ns = 1.08 * Math.max(...ends.map((p) => p.after_ns), 1e6);
  const scale = { ns, weight: Math.max(committee, ...ends.map((p) => p.weight)), threshold };
  const rows = steps.map((s, i) => {
    const [name, purpose] = describeStep(s.step), reached = s.points.find((p) => p.weight >= threshold);
    return h('div', { class: 'step' },
      h('div', {}, h('strong', {}, name), h('small', {}, purpose)),
      rise(s.points, scale),
      h('div', { class: 'number' },
        reached ? badge(`Reached at ${span(reached.after_ns)}`, 'good') : badge('Not reached'),
        h('small', {}, `${count(ends[i].weight)} from ${count(s.votes)} ${s.votes === 1 ? 'vote' : 'votes'}`)));
  });
  return [...rows, h('div', { class: 'step' }, h('div', {}), axis('0', span(ns / 2), span(ns)))];
}

/** @type {Page} */
export function round(data) {
  const { seen, block } = data, n = data.round;
  const head = title(`Round ${count(n)}`, block ? badge('Final', 'good') : badge('In progress', 'warn'),
    n > 1 && button(`round/${n - 1}`, '← Earlier'), block && button(`block/${n}`, 'Block'), block && button(`round/${n + 1}`, 'Later →'));
  const figures = tiles({
    Leader: block?.proposer ? party(block.proposer) : block ? 'None' : '–',
    Payments: block ? count(block.payments) : '–',
    'Final after': seen?.final_after_ns ? span(seen.final_after_ns) : '–',
    Threshold: `${count(data.threshold)} of ${count(data.committee)}`,
  });
  if (!seen) return [head, figures, card('Votes', muted(`This node has no record of this round's votes. It keeps those of the last ${count(data.kept_rounds)} rounds that it took part in since it started.`))];
  return [head, figures,
    card('The lottery',
      muted('Each of these accounts drew the right to propose a block. Of those heard in time, the one with the best ticket leads.'),
      table(seen.proposals, 'No proposal has arrived.', [
        ['Proposer', (p) => party({ address: p.proposer, name: data.names[p.proposer] })],
        ['Block', (p) => short(p.block), 'wide'],
        ['Tickets', (p) => count(p.weight), 'number'],
        ['Heard at', (p) => span(p.after_ns), 'number'],
        ['Result', (p) => (p.block === block?.hash ? badge('Won', 'good') : '–'), 'number'],
      ])),
    card('The steps',
      muted('The weight behind the leading value, as this node counted it. A step is decided at the dashed line.'),
      ...(seen.steps.length ? stepRows(seen.steps, data.threshold, data.committee) : [muted('No vote has arrived.')])),
  ];
}
