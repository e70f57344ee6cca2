// Pays with AlgoKit's defaults: for longer than it caches a round, and with a slow signer. Usage: node steady.mjs
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { algo, AlgorandClient, Config } from '@algorandfoundation/algokit-utils';
import { run, token, url } from './harness.mjs';

Config.configure({ logger: Config.getLogger(true) });
const algorand = AlgorandClient.fromConfig({ algodConfig: { server: url, port: new URL(url).port, token } });
const sender = algorand.account.fromMnemonic(process.env.FUNDER_MNEMONIC);

// Ten rounds leave a client a second beyond its cache. On a starved machine it takes longer, which is not the node's fault.
const spareMs = 1000;
let slowestParamsMs = 0;
const plainFetch = globalThis.fetch;
globalThis.fetch = async (target, options) => {
  const start = performance.now();
  const reply = await plainFetch(target, options);
  if (String(target).endsWith('/params')) slowestParamsMs = Math.max(slowestParamsMs, performance.now() - start);
  return reply;
};

await run({
  async 'no payment of a steady stream is dead'() {
    await Promise.all(Array.from({ length: 48 }, async (_, i) => {
      await sleep(100 * i);
      const start = performance.now();
      await algorand.send.payment({ sender, receiver: sender, amount: algo(1), note: String(i) }).catch((error) => {
        if (!/txn dead/.test(error.message) || performance.now() - start + slowestParamsMs < spareMs) throw error;
      });
    }));
  },

  async 'a payment that is approved too late names the setting that helps'() {
    const other = AlgorandClient.fromConfig({ algodConfig: { server: url, port: new URL(url).port, token } })
      .setSignerFromAccount(sender).setDefaultValidityWindow(1000);
    const slowSigner = async (group, indexes) => {
      for (let round = 0n; round <= group[0].firstValid + 10n; ) {
        round = (await other.send.payment({ sender, receiver: sender, amount: algo(1), note: `${Math.random()}` }))
          .confirmation.confirmedRound;
      }
      return sender.signer(group, indexes);
    };
    const pay = (client) => client.send.payment({ sender: sender.addr, signer: slowSigner, receiver: sender, amount: algo(2) });
    await Promise.all([assert.rejects(pay(algorand), /txn dead.*setDefaultValidityWindow\(1000\)/), pay(other)]);
  },
});
