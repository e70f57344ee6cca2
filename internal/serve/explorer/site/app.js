// Routing and polling. The page #/X shows the JSON at data/X.
import { account } from './account.js';
import { app, apps } from './apps.js';
import { asset, assets } from './assets.js';
import { block } from './block.js';
import { readersFiles, startContracts } from './contract.js';
import { isPaused, offerAgain, startControls } from './controls.js';
import { card, muted, sentence, title } from './dom.js';
import { blocks, overview, stake } from './network.js';
import { patch } from './patch.js';
import { round } from './round.js';
import { here, readersZone, routeOf } from './route.js';
import { search } from './search.js';
import { showSession, signInPage, useLink } from './session.js';
import { transaction } from './transaction.js';

/** @typedef {(data: Record<string, any>, isFollowing: boolean) => (HTMLElement | false | undefined)[]} Page */

const POLL_MS = 1000, SEARCH_POLL_MS = 5000, TIMEOUT_MS = 10_000;
/** How long the last page may stay under the address of the next. */
const LINGER_MS = 300;

/** Every page is polled: a revert or a restart can undo even a final block. @type {Map<string, Page>} */
const pages = new Map(Object.entries({
  overview, blocks, stake, round, block, payment: transaction, account, assets, asset, apps, app, search,
}));

const main = document.querySelector('main');
const trouble = document.getElementById('trouble');
let visit = new AbortController();
/** The path of the page that is on the screen. */
let shownPath = '';
/** While this is set nothing is polled, since the node would log each refusal. */
let isSignedOut = false;

const sleep = (/** @type {number} */ ms) => new Promise((resume) => setTimeout(resume, ms));

/** @type {(heading: string, message: string) => HTMLElement[]} */
const notice = (heading, message) => [title(heading, ''), card('Nothing to show', muted(sentence(message)))];

/** The node wants a sign-in. */
class SignedOut extends Error {}

/**
 * It throws if the node cannot answer.
 * @type {(route: string, signal: AbortSignal, files?: import('./contract.js').Files) => Promise<[boolean, any]>}
 */
async function ask(route, signal, files = {}) {
  const response = await (Object.keys(files).length === 0 ? fetch(`data/${route}`, { signal })
    : fetch('data/with-files', { signal, method: 'POST', body: JSON.stringify({ page: route, files }) }));
  const data = await response.json().catch(() => null);
  if (response.status === 401) throw new SignedOut();
  if (!data || response.status >= 500 || response.status === 429) throw new Error(data?.message ?? `status ${response.status}`);
  return [response.ok, data];
}

/**
 * Fetches a page once.
 * @param {ReturnType<here>} route
 * @param {AbortSignal} signal
 * @returns {Promise<{sections?: HTMLElement[], redirect?: string, lasting?: string, failed?: boolean}>}
 */
async function load({ path, parameters }, signal) {
  const [, name, subject] = /^([a-z]+)(?:\/([A-Za-z0-9]+))?$/.exec(path) ?? [];
  if (!pages.has(name)) return { sections: notice('Not found', 'The explorer has no such page.') };
  const asked = new URLSearchParams(parameters);
  if (name === 'account' && !asked.get('zone')) asked.set('zone', readersZone());
  const limited = AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const [ok, data] = await ask(routeOf(path, asked), limited, readersFiles());
  if (!ok && name === 'account' && data.data) return { sections: account(data.data).filter(Boolean) };
  if (!ok) return { sections: notice('Not found', data.message), failed: true };
  if (name === 'search' && data.route) return { redirect: data.route };
  const isLatest = subject === 'latest';
  const lasting = isLatest ? routeOf(`${name}/${data.round}`, parameters) : undefined;
  return { sections: pages.get(name)(data, isLatest).filter(Boolean), lasting };
}

/** @type {(sections: HTMLElement[], path: string) => void} */
function put(sections, path) {
  if (path === shownPath) patch(main, sections);
  else main.replaceChildren(...sections);
  shownPath = path;
  document.title = `${main.querySelector('h1').textContent} · Allot`;
}

/** Takes the ledger off the screen, even that of a page that is paused. */
function askToSignIn() {
  visit.abort();
  isSignedOut = true;
  trouble.hidden = true;
  main.removeAttribute('aria-busy');
  announce('condition', '');
  showSession(undefined);
  put(signInPage(), 'sign-in');
}

/** Starts a new page at its top. Within one page, it stays with the list or the form that the reader has used. */
function arrive(/** @type {boolean} */ isSamePage) {
  if (document.activeElement?.matches('.to-statement')) main.querySelector('.filters select').focus();
  const section = document.activeElement?.closest('main > .card');
  if (!isSamePage || !section) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  } else if (section.getBoundingClientRect().top < 0) {
    section.scrollIntoView();
  }
}

/** Shows the page that the address names, and keeps it fresh until the reader leaves. @param {Event} [navigation] */
async function show(navigation) {
  visit.abort();
  const { signal } = (visit = new AbortController());
  await useLink();
  if (signal.aborted) return;
  isSignedOut = false;
  let route = here();
  const [name] = route.path.split('/');
  for (const a of document.querySelectorAll('nav a')) {
    a.ariaCurrent = (a.hash.split('/')[1] || 'overview') === name ? 'page' : null;
  }
  const linger = setTimeout(() => main.setAttribute('aria-busy', 'true'), LINGER_MS);
  signal.addEventListener('abort', () => clearTimeout(linger));
  const settle = () => {
    clearTimeout(linger);
    main.removeAttribute('aria-busy');
  };
  for (let shown = false; !signal.aborted; await sleep(name === 'search' && shown ? SEARCH_POLL_MS : POLL_MS)) {
    if (shown && (isPaused() || document.hidden)) continue;
    try {
      const { sections, redirect, lasting, failed } = await load(route, signal);
      if (signal.aborted) return;
      trouble.hidden = true;
      if (redirect) return location.replace(`#/${redirect}`);
      if (shown && isPaused()) continue;
      // The address is always that of the round on the screen, so it can be shared, and returned to.
      if (lasting && location.hash !== `#/${lasting}`) history.replaceState(null, '', `#/${lasting}`);
      if (lasting && name === 'block') route = here();
      const isSamePage = route.path === shownPath;
      put(sections, route.path);
      settle();
      if (!shown && navigation) arrive(isSamePage);
      if (!shown && failed && name === 'search') offerAgain(route.parameters.get('q'));
      shown = true;
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof SignedOut) return askToSignIn();
      const problem = `This page could not be loaded (${error.message}). Trying again.`;
      trouble.textContent = problem;
      trouble.hidden = !shown;
      if (!shown) put(notice('Not loaded', problem), 'none');
      settle();
    }
  }
}

/** @type {(id: string, text: string) => void} */
function announce(id, text) {
  const banner = document.getElementById(id);
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = !text;
}

/** Says on every page, even a paused one, when the node is stalled, behind, unreachable or in developer mode. */
async function watchCondition() {
  const DEV_MODE = 'Developer mode: this node makes blocks by itself, with no agreement, and they can be reverted.';
  for (let isFirst = true; ; isFirst = false, await sleep(POLL_MS)) {
    if (isSignedOut || document.hidden && !isFirst) continue;
    const asked = visit;
    await useLink();
    try {
      const [ok, data] = await ask('health', AbortSignal.timeout(TIMEOUT_MS));
      if (!ok) throw new Error(data.message);
      announce('condition', data.condition === 'ready' ? '' : data.summary);
      announce('mode', data.dev_mode ? DEV_MODE : '');
      showSession(data.signed_in_as);
    } catch (error) {
      if (!(error instanceof SignedOut)) {
        announce('condition', `The node is not answering (${error.message}), so this page may be out of date.`);
      } else if (asked === visit) {
        askToSignIn();
      }
    }
  }
}

/** Shows a route, even if it is the one in the address already. @param {string} route */
function go(route) {
  const before = location.href;
  location.hash = `#/${route}`;
  if (location.href === before) show(new Event('again'));
}

/** @type {import('./contract.js').Trial} */
async function tryFiles(files) {
  const { path, parameters } = here();
  const [ok, data] = await ask(routeOf(path, parameters), AbortSignal.timeout(TIMEOUT_MS), files);
  return ok ? undefined : data.message;
}

// A link to the round that is being followed stops at it.
main.addEventListener('click', (event) => {
  if (event.target.closest('a')?.hash === location.hash && !event.ctrlKey && !event.metaKey) show(event);
});
addEventListener('hashchange', show);
startControls(go);
startContracts(tryFiles, () => show());
show();
watchCondition();
