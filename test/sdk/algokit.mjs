// Drives a devnet with AlgoKit's utilities. Usage: INDEXER_URL=… node algokit.mjs [NAME_PATTERN]
import assert from 'node:assert/strict';
import { algo, AlgorandClient, Config, indexer } from '@algorandfoundation/algokit-utils';
import { balance, run, token, url } from './harness.mjs';

/** @type {(server: string) => {server: string, port: string, token: string}} */
const endpoint = (server) => ({ server, port: new URL(server).port, token });

Config.configure({ logger: Config.getLogger(true) });
const algorand = AlgorandClient.fromConfig({
  algodConfig: endpoint(url),
  indexerConfig: endpoint(process.env.INDEXER_URL ?? 'http://127.0.0.1:8980'),
});
const sender = algorand.account.fromMnemonic(process.env.FUNDER_MNEMONIC);

await run({
  async 'a payment'() {
    const receiver = algorand.account.random();
    const { confirmation, txIds } = await algorand.send.payment({ sender, receiver, amount: algo(1.5), note: 'hello' });
    assert.equal((await algorand.account.getInformation(receiver)).balance.microAlgo, 1_500_000n);
    const { transactions } = await indexer.searchTransactions(algorand.client.indexer, (search) => search.address(receiver.addr));
    assert.deepEqual(transactions.map((t) => [t.id, t.confirmedRound]), [[txIds[0], confirmation.confirmedRound]]);
  },
  async 'a group'() {
    const [middle, last] = [algorand.account.random(), algorand.account.random()];
    const { confirmations } = await algorand.newGroup()
      .addPayment({ sender, receiver: middle, amount: algo(3) })
      .addPayment({ sender: middle, receiver: last, amount: algo(1) })
      .send();
    assert.equal(confirmations[0].confirmedRound, confirmations[1].confirmedRound);
    assert.deepEqual([await balance(middle), await balance(last)], [1_999_000n, 1_000_000n]);
  },
  async 'funding and rekeying an account'() {
    const [account, next] = [algorand.account.random(), algorand.account.random()];
    await algorand.account.ensureFunded(account, sender, algo(1));
    await algorand.account.rekeyAccount(account, next);
    await algorand.send.payment({ sender: account, receiver: sender, amount: algo(0.5) });
    assert.equal(await balance(account), 598_000n);
  },
  async 'a refusal keeps its cause'() {
    await assert.rejects(algorand.send.payment({ sender: algorand.account.random(), receiver: sender, amount: algo(1) }), /overspend/);
  },
  async 'a simulation moves no money'() {
    const receiver = algorand.account.random();
    const { confirmations } = await algorand.newGroup().addPayment({ sender, receiver, amount: algo(1) }).simulate();
    assert.equal(confirmations.length, 1);
    assert.equal(await balance(receiver), 0n);
  },
});
