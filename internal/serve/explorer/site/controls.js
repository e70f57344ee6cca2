// The controls in the header, and those that pages have.
import { download, filteredRoute } from './statement.js';

const COPIED_MS = 2000;

const main = document.querySelector('main');
const [query, pause, theme] = ['query', 'pause', 'theme'].map((id) => document.getElementById(id));
const systemDark = matchMedia('(prefers-color-scheme: dark)');

export const isPaused = () => pause.getAttribute('aria-pressed') === 'true';

/** Puts a search that found nothing back, to be mended. @param {string | null} text */
export function offerAgain(text) {
  query.value ||= text ?? '';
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

/** @param {HTMLElement} control */
async function copy(control) {
  const source = control.previousElementSibling.querySelector('code') ?? control.previousElementSibling;
  try {
    await navigator.clipboard.writeText(source.textContent);
    control.textContent = 'Copied';
  } catch { // A page without TLS has no clipboard.
    getSelection().selectAllChildren(source);
    control.textContent = document.execCommand('copy') ? 'Copied' : 'Selected';
  }
  setTimeout(() => { control.textContent = 'Copy'; }, COPIED_MS);
}

/** A slash goes to the search, unless it is being typed. @param {KeyboardEvent} event */
function focusSearch(event) {
  if (event.key !== '/' || event.target.matches?.('input, select') || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  query.select();
  query.focus();
}

/** @param {(route: string) => void} go */
export function startControls(go) {
  theme.addEventListener('click', () => setTheme(storedTheme(theme.textContent.toLowerCase())));
  systemDark.addEventListener('change', () => setTheme(storedTheme()));
  pause.addEventListener('click', () => pause.setAttribute('aria-pressed', String(!isPaused())));
  document.getElementById('skip').addEventListener('click', () => main.focus());
  document.getElementById('search').addEventListener('submit', (event) => {
    event.preventDefault();
    const text = query.value;
    query.value = '';
    go(`search?${new URLSearchParams({ q: text })}`);
  });
  addEventListener('keydown', focusSearch);
  main.addEventListener('submit', (event) => {
    event.preventDefault();
    go(filteredRoute(event.target));
  });
  main.addEventListener('click', ({ target }) => {
    if (target.matches('.copy')) copy(target);
    if (target.matches('.download')) download(target);
  });
  setTheme(storedTheme());
}
