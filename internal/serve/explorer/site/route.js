// A route is the part of the address after "#/": a path, and perhaps parameters.

/** @returns {{path: string, parameters: URLSearchParams}} */
export function here() {
  const [path, ...query] = location.hash.replace(/^#\/*/, '').split('?');
  return { path: path.replace(/\/+$/, '') || 'overview', parameters: new URLSearchParams(query.join('?')) };
}

/** @type {(path: string, parameters: URLSearchParams) => string} */
export const routeOf = (path, parameters) => (parameters.size > 0 ? `${path}?${parameters}` : path);

/** Returns this page with some parameters changed. An empty one is left out. @param {Record<string, any>} changes */
export function hereWith(changes) {
  const { path, parameters } = here();
  for (const [name, value] of Object.entries(changes)) {
    if (value) parameters.set(name, value);
    else parameters.delete(name);
  }
  return routeOf(path, parameters);
}

/** The name of the reader's time zone, or UTC if the browser has none. */
export function readersZone() {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return zone && zone !== 'Etc/Unknown' ? zone : 'UTC';
}
