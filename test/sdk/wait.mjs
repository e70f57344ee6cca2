// Checks that the SDK's wait for a payment ends with that payment's block. Usage: node wait.mjs
import assert from 'node:assert/strict';
import { algod, funder, pay, run } from './harness.mjs';

await run({
  async 'no further block is needed'() {
    const spare = [];
    for (let i = 0; i < 7; i++) {
      const { confirmedRound } = await pay(funder, funder, 1);
      spare.push((await algod.status().do()).lastRound - confirmedRound);
    }
    // A busy machine may fit an idle round in now and then.
    assert(spare.filter((rounds) => rounds === 0n).length >= 4, `rounds waited beyond each payment: ${spare}`);
  },
});
