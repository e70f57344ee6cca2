// The page of a round. The Go type of that name describes its data.
import { axis, rise } from './charts.js';
import { badge, button, card, count, h, inline, lines, muted, short, small, span, table, tiles, title } from './dom.js';
import { party } from './names.js';

/** @typedef {import('./rows.js').Data} Data */

const FINAL_STEP = 2 ** 32 - 1, FIRST_OVERTIME_STEP = 2 ** 31;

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

/** @type {(n: number) => string} */
const votes = (n) => `${count(n)} ${n === 1 ? 'vote' : 'votes'}`;

/** @param {Data} data */
function stepRows({ seen: { steps }, threshold, committee, proof }) {
  const ends = steps.map((s) => s.points.at(-1));
  const ns = 1.08 * Math.max(...ends.map((p) => p.after_ns), 1e6);
  const scale = { ns, weight: Math.max(committee, ...ends.map((p) => p.weight)), threshold };
  const rows = steps.map((s, i) => {
    const [name, purpose] = describeStep(s.step), reached = s.points.find((p) => p.weight >= threshold);
    const unseen = s.step === proof?.step ? badge('Reached elsewhere', 'good') : badge('Not reached');
    return h('div', { class: 'step' },
      lines(h('strong', {}, name), small(purpose)),
      rise(s.points, scale),
      h('div', { class: 'number' },
        reached ? badge(`Reached at ${span(reached.after_ns)}`, 'good') : unseen,
        small(`${count(ends[i].weight)} from ${votes(s.votes)}`)));
  });
  return [...rows, h('div', { class: 'step' }, lines(), axis('0', span(ns / 2), span(ns)))];
}

/** Says how the round ended, which this node's own count need not show. @param {Data} data */
function ending({ block, proof, round }) {
  if (!block || round === 0) return false;
  if (block.restart) return muted('A restart ended this round: the voters who stayed each signed its block.');
  if (!proof) return muted('The certificate of a later block proves this one.');
  const [name] = describeStep(proof.step);
  return h('p', {}, badge(`${name} reached`, 'good'), ` The block’s certificate has ${votes(proof.votes)} of it.`);
}

/** @param {Data} data */
function voteCards(data) {
  const { seen, block } = data;
  if (data.dev_mode) return [card('Votes', muted('Nobody votes in developer mode: the node makes each block itself.'))];
  if (!seen) {
    return [card('Votes', ending(data), muted('This node has no record of this round\'s votes. It keeps those of the ',
      `last ${count(data.kept_rounds)} rounds that it took part in since it started.`))];
  }
  return [
    card('The lottery',
      muted('Each of these accounts drew the right to propose a block. ',
        'Of those heard in time, the one with the best ticket leads.'),
      table(seen.proposals, 'No proposal has arrived.', [
        ['Proposer', (p) => party(data.proposers[p.proposer])],
        ['Block', (p) => short(p.block), 'wide'],
        ['Tickets', (p) => count(p.weight), 'number'],
        ['Heard at', (p) => span(p.after_ns), 'number'],
        ['Result', (p) => (p.block === block?.hash ? badge('Won', 'good') : '–'), 'number'],
      ])),
    card('The steps',
      ending(data),
      muted('The weight behind the leading value, as this node counted it. A step is decided at the dashed line.',
        seen.steps_left_out > 0 && ` ${count(seen.steps_left_out)} steps of this long round are left out.`),
      ...(seen.steps.length ? stepRows(data) : [muted('No vote has arrived.')])),
  ];
}

/** @type {import('./app.js').Page} */
export function round(data, isFollowing) {
  const { seen, block } = data, n = data.round;
  const state = block ? badge('Final', 'good') : badge('In progress', 'warn');
  return [
    title(`Round ${count(n)}`, inline(state, isFollowing && ' Following the latest.'),
      n > 1 && button(`round/${n - 1}`, '← Earlier'),
      block && button(`block/${n}`, 'Block'),
      block && !isFollowing && button(`round/${n + 1}`, 'Later →'),
      isFollowing ? button(`round/${n}`, 'Stay on this round') : button('round/latest', 'Follow the latest')),
    tiles({
      Leader: block?.proposer ? party(block.proposer) : block ? 'None' : '–',
      Transactions: block ? count(block.payments) : '–',
      'Final after': !data.dev_mode && (seen?.final_after_ns ? span(seen.final_after_ns) : '–'),
      Threshold: !data.dev_mode && `${count(data.threshold)} of ${count(data.committee)}`,
    }),
    ...voteCards(data),
  ];
}
