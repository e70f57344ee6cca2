// Pays with AlgoKit's defaults for longer than it caches a round. Usage: node steady.mjs
import { setTimeout as sleep } from 'node:timers/promises';
import { algo, AlgorandClient, Config } from '@algorandfoundation/algokit-utils';
import { run, token, url } from './harness.mjs';

Config.configure({ logger: Config.getLogger(true) });
const algorand = AlgorandClient.fromConfig({ algodConfig: { server: url, port: new URL(url).port, token } });
const sender = algorand.account.fromMnemonic(process.env.FUNDER_MNEMONIC);

await run({
  async 'no payment of a steady stream is dead'() {
    await Promise.all(Array.from({ length: 48 }, async (_, i) => {
      await sleep(100 * i);
      await algorand.send.payment({ sender, receiver: sender, amount: algo(1), note: String(i) });
    }));
  },
});
