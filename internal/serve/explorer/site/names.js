// How accounts, assets and applications are named, wherever they appear. The Go types party, token and appRef.
import { badge, code, copyable, figure, h, inline, link, short } from './dom.js';

/** @typedef {{id: string, deleted?: boolean}} App */
/** @typedef {{address: string, name?: string, app?: App}} Party */
/**
 * @typedef {{id: string, name?: string, unit?: string, unknown?: boolean, destroyed?: boolean, look_alike?: boolean}}
 *   Token Anybody can take any name, so its ID always shows.
 */

/** @type {(text: string) => HTMLElement} */
const mark = (text) => inline(' ', badge(text, 'warn'));

/** @param {App} app */
export function appLink(app) {
  if (app.id === '0') return inline('a new application');
  return inline(link(`app/${app.id}`, `App ${app.id}`), app.deleted && mark('Deleted'));
}

/** @param {Party} who */
export function party(who) {
  const name = who.name ?? (who.app && `App ${who.app.id}’s account`);
  const label = name ? h('bdi', { title: who.address }, name) : short(who.address);
  return inline(link(`account/${who.address}`, label), who.app?.deleted && mark('App deleted'));
}

/** @type {(who: Party) => HTMLElement} */
export const fullParty = (who) => inline(
  who.app && inline('The account of ', appLink(who.app), ' '),
  copyable(link(`account/${who.address}`, who.name && h('bdi', {}, who.name), who.name && ' ', code(who.address))));

/** @type {(token: Token) => HTMLElement} */
export const assetMarks = (token) =>
  inline(token.destroyed && mark('Destroyed'), token.look_alike && mark('Look-alike letters'));

/** @param {Token} token @param {string} [name] */
export function assetLink(token, name = token.name) {
  const named = name && h('bdi', { class: 'stranger' }, name);
  if (token.id === '0') return inline(named || 'an asset without a number', assetMarks(token));
  // The number has a style that no name can have.
  const number = h('span', { class: 'id' }, `#${token.id}`);
  return inline(link(`asset/${token.id}`, named, name && ' ', number), assetMarks(token));
}

/** An amount of an asset, or else of coins. @param {string} text @param {Token} [token] */
export function amount(text, token) {
  if (!token) return figure(text);
  return inline(figure(text), token.unknown ? ' base units of ' : ' ', assetLink(token, token.unit ?? token.name));
}
