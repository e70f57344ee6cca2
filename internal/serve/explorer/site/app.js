// Routing, polling and the controls in the header. The page #/X shows the JSON at data/X.
import { app, apps } from './apps.js';
import { asset, assets } from './assets.js';
import { card, muted, title } from './dom.js';
import { account, block, payment } from './ledger.js';
import { blocks, overview, round, stake } from './network.js';

/** @typedef {(data: Record<string, any>) => (HTMLElement | false | undefined)[]} Page */

const POLL_MS = 1000, TIMEOUT_MS = 10_000;

/** Each page, and whether its data can still change. @type {Map<string, [Page, (data: Record<string, any>) => boolean]>} */
const pages = new Map([
  ['overview', [overview, () => true]],
  ['blocks', [blocks, () => !location.hash.includes('from=')]],
  ['stake', [stake, () => true]],
  ['round', [round, (data) => !data.block || location.hash.includes('latest')]],
  ['block', [block, () => false]],
  ['payment', [payment, (data) => data.status !== 'confirmed']],
  ['account', [account, () => true]],
  ['assets', [assets, () => true]],
  ['asset', [asset, () => true]],
  ['apps', [apps, () => true]],
  ['app', [app, () => true]],
]);

const main = document.querySelector('main');
const [query, pause, theme, trouble] = ['query', 'pause', 'theme', 'trouble'].map((id) => document.getElementById(id));
const paused = () => pause.getAttribute('aria-pressed') === 'true';
const systemDark = matchMedia('(prefers-color-scheme: dark)');
let visit = new AbortController();

/** Replaces the sections that changed, but not one in which the reader has the focus or a selection. @param {HTMLElement[]} sections */
function update(sections) {
  if (sections.length !== main.children.length) return main.replaceChildren(...sections);
  const selection = getSelection();
  sections.forEach((section, i) => {
    const old = main.children[i];
    const inUse = old.contains(document.activeElement) || (!selection.isCollapsed && selection.containsNode(old, true));
    if (!inUse && !old.isEqualNode(section)) old.replaceWith(section);
  });
}

/**
 * Fetches a page once. It throws if the node cannot answer.
 * @param {string} route
 * @param {AbortSignal} signal
 * @returns {Promise<{sections?: HTMLElement[], live?: boolean, redirect?: string}>}
 */
async function load(route, signal) {
  const failure = (/** @type {string} */ message) => [title('Not found', ''), card('Nothing to show', muted(message))];
  const [, name] = /^([a-z]+)(?:\/[A-Za-z0-9]+)?(?:\?.*)?$/.exec(route) ?? [];
  if (!pages.has(name) && name !== 'search') return { sections: failure('The explorer has no such page.') };
  const response = await fetch(`data/${route}`, { signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]) });
  const data = await response.json();
  if (response.status >= 500) throw new Error(data.message);
  if (!response.ok) return { sections: failure(data.message), live: response.status === 404 }; // It may be about to exist.
  if (name === 'search') return { redirect: data.route };
  const [render, live] = pages.get(name);
  return { sections: render(data).filter(Boolean), live: live(data) };
}

/** Shows the page that the address names, and keeps it fresh until the reader leaves. @param {Event} [navigation] */
async function show(navigation) {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const route = location.hash.replace(/^#\/*|\/+(?=\?|$)/g, '') || 'overview';
  for (const a of document.querySelectorAll('nav a')) {
    a.ariaCurrent = (a.hash.split('/')[1] || 'overview') === route.split(/[/?]/)[0] ? 'page' : null;
  }
  for (let shown = false; !signal.aborted; await new Promise((resume) => setTimeout(resume, POLL_MS))) {
    if (shown && (paused() || document.hidden)) continue;
    try {
      const { sections, live, redirect } = await load(route, signal);
      if (signal.aborted) return;
      trouble.hidden = true;
      if (redirect) return location.replace(`#/${redirect}`);
      if (!shown) main.replaceChildren();
      update(sections);
      document.title = `${main.querySelector('h1').textContent} · Allot`;
      if (!shown && navigation) {
        main.focus({ preventScroll: true });
        scrollTo(0, 0);
      }
      shown = true;
      if (!live) return;
    } catch (error) {
      if (signal.aborted) return;
      trouble.textContent = `This page could not be loaded (${error.message}). Trying again.`;
      trouble.hidden = false;
    }
  }
}

/** Says on every page, even a paused or finished one, when the node is stalled, behind or unreachable. */
async function watchCondition() {
  const banner = document.getElementById('condition');
  for (; ; await new Promise((resume) => setTimeout(resume, POLL_MS))) {
    if (document.hidden) continue;
    let warning;
    try {
      const response = await fetch('data/health', { signal: AbortSignal.timeout(TIMEOUT_MS) });
      const data = await response.json();
      if (!response.ok) throw new Error(data.message);
      warning = data.condition === 'ready' ? '' : data.summary;
    } catch (error) {
      warning = `The node is not answering (${error.message}), so this page may be out of date.`;
    }
    if (banner.textContent !== warning) banner.textContent = warning;
    banner.hidden = !warning;
  }
}

/** @param {string | null} choice "light" or "dark"; anything else follows the system. */
function setTheme(choice) {
  if (choice) document.documentElement.dataset.theme = choice;
  const dark = choice ? choice === 'dark' : systemDark.matches;
  theme.textContent = dark ? 'Light' : 'Dark';
  theme.ariaLabel = `${theme.textContent} theme`;
}

/** Storage throws where the browser forbids it, and the choice then lasts for this visit. @param {string} [choice] */
function storedTheme(choice) {
  try {
    if (choice) localStorage.setItem('theme', choice);
    return localStorage.getItem('theme');
  } catch {
    return choice ?? null;
  }
}

theme.addEventListener('click', () => setTheme(storedTheme(theme.textContent.toLowerCase())));
systemDark.addEventListener('change', () => setTheme(storedTheme()));
pause.addEventListener('click', () => pause.setAttribute('aria-pressed', String(!paused())));
document.getElementById('skip').addEventListener('click', () => main.focus());
document.getElementById('search').addEventListener('submit', (event) => {
  event.preventDefault();
  location.hash = `#/search?q=${encodeURIComponent(query.value)}`;
  query.value = '';
});
addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === query || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  query.focus();
});
main.addEventListener('click', async ({ target }) => {
  if (!target.matches('.copy')) return;
  const source = target.previousElementSibling.querySelector('code') ?? target.previousElementSibling;
  try {
    await navigator.clipboard.writeText(source.textContent);
    target.textContent = 'Copied';
  } catch { // A page without TLS has no clipboard.
    getSelection().selectAllChildren(source);
    target.textContent = document.execCommand('copy') ? 'Copied' : 'Selected';
  }
  setTimeout(() => { target.textContent = 'Copy'; }, 2000);
});
addEventListener('hashchange', show);
setTheme(storedTheme());
show();
watchCondition();
