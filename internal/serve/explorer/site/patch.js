// Brings a page up to date as a whole, so that no part of it is older than another. Whatever has not changed stays
// the same node, and so keeps the reader's focus, selection, scrolling and typing.

/** Whether two elements differ only in their children. @type {(old: Node, fresh: Node) => boolean} */
const isAlike = (old, fresh) => old instanceof Element && old.cloneNode(false).isEqualNode(fresh.cloneNode(false));

/** @param {Node} parent @param {Node[]} children */
function patchChildren(parent, children) {
  let old = parent.firstChild;
  const removeUpTo = (/** @type {Node | null} */ end) => {
    while (old !== end) {
      const next = old.nextSibling;
      old.remove();
      old = next;
    }
  };
  children.forEach((child, i) => {
    let same = old;
    while (same && !same.isEqualNode(child)) same = same.nextSibling;
    if (same) {
      removeUpTo(same);
    } else if (old && isAlike(old, child) && !children.slice(i + 1).some((later) => later.isEqualNode(old))) {
      // A button that says "Copied" changes back by itself.
      if (!old.matches('.copy')) patchChildren(old, [...child.childNodes]);
    } else {
      parent.insertBefore(child, old);
      return;
    }
    old = old.nextSibling;
  });
  removeUpTo(null);
}

/** Finds what takes the place of a control that is gone. @param {Element} root @param {Element} gone */
function successor(root, gone) {
  const isSame = (/** @type {Element} */ other) => {
    if (gone.matches('.button, button')) return other.textContent === gone.textContent && !gone.matches('.copy');
    return gone.name ? other.name === gone.name : other.href === gone.href;
  };
  return gone.matches('a, button, input, select') ? [...root.querySelectorAll(gone.tagName)].find(isSame) : undefined;
}

/** @param {HTMLElement} main @param {HTMLElement[]} sections */
export function patch(main, sections) {
  const focused = document.activeElement;
  const section = [...main.children].find((child) => child.contains(focused));
  patchChildren(main, sections);
  if (!section || focused.isConnected) return;
  // Never a link that leads somewhere else, or Enter would open what the reader did not choose.
  const around = section.isConnected ? section : main;
  (successor(around, focused) ?? (around.hasAttribute('tabindex') ? around : main)).focus({ preventScroll: true });
}
