// The files by which pages read applications. One that the reader gives stays in this tab, and goes to the node
// with each request for a page. The Go types contractRef and withFiles.
import { actions, card, h, muted, sentence } from './dom.js';

/** @typedef {Record<string, object>} Files By the application's ID. */
/** @typedef {(files: Files) => Promise<string | undefined>} Trial It returns why the node refuses them, if it does. */

const MAX_FILE_MIB = 4;
const STORED = 'contracts';

const main = document.querySelector('main');
const picker = document.getElementById('contract-file');

/** Storage throws where the browser forbids it, and files then last until the page is loaded anew. */
function stored(/** @type {Files} */ changed) {
  try {
    if (changed) sessionStorage.setItem(STORED, JSON.stringify(changed));
    return JSON.parse(sessionStorage.getItem(STORED)) ?? {};
  } catch {
    return changed ?? {};
  }
}

let files = stored();
/** Why the last file was not taken, and for which application. */
let refusal = { app: '', text: '' };

export const readersFiles = () => files;

/** @type {(bytes: Uint8Array) => string} */
function encodingOf([first, second]) {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

/** Returns what a file says, without its programs. @param {File} file */
async function read(file) {
  if (file.size > MAX_FILE_MIB << 20) throw new Error(`it is larger than the limit of ${MAX_FILE_MIB} MiB`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  let content;
  try {
    content = JSON.parse(new TextDecoder(encodingOf(bytes)).decode(bytes));
  } catch {
    throw new Error('it is not JSON, as a compiler’s .arc56.json or .arc32.json is');
  }
  const { source, sourceInfo, byteCode, templateVariables, networks, ...described } = content ?? {};
  return described;
}

/** The application whose file the page has a place for. */
const appOnPage = () => main.querySelector('[data-contract]')?.dataset.contract;

/** @param {Trial} trial @param {() => void} refresh */
export function startContracts(trial, refresh) {
  /** @param {File[]} given */
  async function take(given) {
    const app = appOnPage();
    if (!app || given.length === 0) return;
    let text;
    try {
      if (given.length > 1) throw new Error('an application has one file, so give one at a time');
      const all = { ...files, [app]: await read(given[0]) };
      text = await trial(all);
      if (!text) files = stored(all);
    } catch (error) {
      text = error.message;
    }
    refusal = { app, text };
    refresh();
  }

  picker.addEventListener('change', () => take([...picker.files]).finally(() => { picker.value = ''; }));
  // Left to itself, the browser would leave the explorer to show the file.
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = appOnPage() ? 'copy' : 'none';
  });
  addEventListener('drop', (event) => {
    if (event.dataTransfer.files.length === 0) return;
    event.preventDefault();
    take([...event.dataTransfer.files]);
  });
  main.addEventListener('click', ({ target }) => {
    if (target.matches('.choose-contract')) picker.click();
    if (!target.matches('.forget-contract')) return;
    const { [appOnPage()]: forgotten, ...others } = files;
    files = stored(others);
    refusal = { app: '', text: '' };
    refresh();
  });
}

/** @type {(contract: {app: string, from?: 'node' | 'reader', name?: string}) => HTMLElement} */
export function contractCard({ app, from, name }) {
  const readAs = ['Read as ', h('bdi', { class: 'stranger' }, name ?? 'a contract without a name')];
  const origin = {
    node: [...readAs, ', by the file that this node was given.'],
    reader: [...readAs, ', by your file. Only this tab has it, and nothing checks that it is this application’s.'],
  }[from] ?? ['Drop its ARC-56 or ARC-32 file on this page, to read its calls, events and state by their names.'];
  const control = (style, text) => h('button', { type: 'button', class: style }, text);
  const section = card(`The file of application ${app}`,
    muted(...origin),
    refusal.app === app && refusal.text
      && h('p', { class: 'problem', role: 'alert' }, sentence(`That file was not taken: ${refusal.text}`)),
    actions(control('choose-contract', 'Choose a file'), from === 'reader' && control('forget-contract', 'Forget it')));
  section.dataset.contract = app;
  return section;
}
