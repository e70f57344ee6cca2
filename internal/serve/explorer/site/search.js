// The page of a search that has more than one answer. The Go type results describes its data.
import { ANY_NAME, assetTable } from './assets.js';
import { card, count, h, inline, link, muted, title } from './dom.js';
import { appLink, fullParty } from './names.js';
import { leaves } from './rows.js';

/** @type {import('./app.js').Page} */
export function search(data) {
  const { list, next } = data.assets ?? {};
  return [
    title('Search', inline('For ', h('bdi', { class: 'stranger' }, data.query))),
    'block' in data && card('A block', link(`block/${data.block}`, `Block ${count(data.block)}`)),
    data.app && card('An application', appLink(data.app)),
    data.account && card('An account of the genesis', fullParty(data.account)),
    list && card('Assets',
      muted(ANY_NAME),
      assetTable(list, next ? 'None so far.' : 'No more.'),
      next && muted(`Those after #${next} have not been searched.`),
      leaves('next', next, '← First', 'Search on →')),
  ];
}
