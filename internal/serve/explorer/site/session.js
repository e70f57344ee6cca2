// Signing in with a link, and out.
import { card, h, muted, sentence, title } from './dom.js';

const LINK = '#sign-in=';
const TIMEOUT_MS = 10_000;

const signOut = document.getElementById('sign-out');
/** Why the last link did not work. */
let problem = '';
let signingIn = Promise.resolve();

/** @type {(method: string, body?: string) => Promise<Response>} */
const change = (method, body) => fetch('data/session', { method, body, signal: AbortSignal.timeout(TIMEOUT_MS) });

/** @param {string} code */
async function signIn(code) {
  try {
    const response = await change('POST', code);
    problem = response.ok ? '' : (await response.json()).message;
  } catch (error) {
    problem = `the node did not answer (${error.message})`;
  }
}

/**
 * If the address is a link that signs in, this uses it, and takes it out of the address bar and the history.
 * It resolves once no sign-in is under way.
 */
export function useLink() {
  if (location.hash.startsWith(LINK)) {
    signingIn = signIn(location.hash.slice(LINK.length));
    history.replaceState(null, '', '#/');
  }
  return signingIn;
}

/** What every page is to a reader who is not signed in. */
export const signInPage = () => [
  title('Sign in', ''),
  card('This explorer is private',
    problem && h('p', { class: 'problem', role: 'alert' }, sentence(problem)),
    muted('Ask the node’s operator for a link that signs you in. They get one with ',
      h('code', {}, 'allot explorer --dir NODE'), '.')),
];

/** @param {string | undefined} token The name of the one that the reader is signed in with. */
export function showSession(token) {
  signOut.hidden = !token;
  signOut.title = token ? `Signed in as ${token}` : '';
}

// Loading the page anew leaves nothing of the ledger on the screen.
signOut.addEventListener('click', () => change('DELETE').finally(() => location.reload()));
