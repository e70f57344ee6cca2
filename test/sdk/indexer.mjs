// Drives the index with algosdk's indexer client. Usage: INDEXER_URL=… node indexer.mjs [NAME_PATTERN]
import assert from 'node:assert/strict';
import algosdk from 'algosdk';
import { algod, confirm, funded, funder, pay, payment, run } from './harness.mjs';

const url = process.env.INDEXER_URL ?? 'http://127.0.0.1:8980';
const indexer = new algosdk.Indexer('', url, new URL(url).port);

/** @type {(txid: string) => Promise<algosdk.indexerModels.Transaction>} */
const lookUp = async (txid) => (await indexer.lookupTransactionByID(txid).do()).transaction;

await run({
  async 'health'() {
    assert((await indexer.makeHealthCheck().do()).dbAvailable);
  },
  async 'a payment is there as soon as it is confirmed'() {
    const [from, heir] = [await funded(), algosdk.generateAccount()];
    const { txid, confirmedRound } = await pay(from, funder, 7, { closeRemainderTo: heir.addr });
    const found = await lookUp(txid);
    assert.deepEqual([found.id, found.confirmedRound, found.sender], [txid, confirmedRound, from.addr.toString()]);
    assert.deepEqual([found.paymentTransaction.amount, found.paymentTransaction.closeAmount], [7n, 4_998_993n]);
    assert.deepEqual((await indexer.lookupAccountTransactions(heir.addr).do()).transactions.map((t) => t.id), [txid]);
  },
  async 'an unknown payment is a 404'() {
    await assert.rejects(lookUp('A'.repeat(52)), { status: 404 });
  },
  async "a block's payout is found under the ID that subscribers give it"() {
    const { confirmedRound: round } = await pay(funder, funder, 1);
    const { header } = (await algod.block(round).do()).block;
    const payout = algosdk.makePaymentTxnWithSuggestedParamsFromObject({
      sender: header.rewardState.feeSink,
      receiver: header.proposer,
      amount: header.proposerPayout,
      note: new TextEncoder().encode(`ProposerPayout for Round ${round}`),
      suggestedParams: { ...header, firstValid: round, lastValid: round, flatFee: true, fee: 0, minFee: 0 },
    });
    const listed = (await indexer.lookupBlock(round).do()).transactions.at(-1);
    assert.deepEqual([listed.id, await lookUp(listed.id)], [payout.txID(), listed]);
  },
  async 'an account pages newest first, within rounds'() {
    const from = await funded();
    const paid = [await pay(from, funder, 1), await pay(from, funder, 2), await pay(from, funder, 3)];
    const history = () => indexer.lookupAccountTransactions(from.addr);
    const amounts = (/** @type {algosdk.indexerModels.TransactionsResponse} */ page) => page.transactions.map((t) => t.paymentTransaction.amount);
    const first = await history().limit(3).do();
    assert.deepEqual([amounts(first), amounts(await history().nextToken(first.nextToken).do())], [[3n, 2n, 1n], [5_000_000n]]);
    assert.deepEqual(amounts(await history().minRound(paid[0].confirmedRound).maxRound(paid[1].confirmedRound).do()), [2n, 1n]);
  },
  async 'a multisig payment shows its signers'() {
    const signers = [algosdk.generateAccount(), algosdk.generateAccount()];
    const policy = { version: 1, threshold: 1, addrs: signers.map((s) => s.addr) };
    await pay(funder, algosdk.multisigAddress(policy), 1_000_000);
    const { txid } = await confirm(algosdk.signMultisigTransaction(await payment(algosdk.multisigAddress(policy), funder, 5), policy, signers[1].sk).blob);
    assert.deepEqual((await lookUp(txid)).signature.multisig.subsignature.map((s) => s.signature?.length), [undefined, 64]);
  },
  async "a block's JSON and MessagePack agree, and give back the payment's ID"() {
    const { txid, confirmedRound } = await pay(funder, funder, 1);
    const { block } = await algod.block(confirmedRound).do();
    const text = (await algod.c.get({ relativePath: `/v2/blocks/${confirmedRound}` })).getJSONText();
    assert.deepEqual(algosdk.encodeMsgpack(algosdk.decodeJSON(text, algosdk.modelsv2.BlockResponse).block), algosdk.encodeMsgpack(block));
    const ids = block.payset.map(({ signedTxn, hasGenesisID }) => {
      const fields = signedTxn.signedTxn.txn.toEncodingData().set('gh', block.header.genesisHash);
      return algosdk.Transaction.fromEncodingData(hasGenesisID ? fields.set('gen', block.header.genesisID) : fields).txID();
    });
    assert.equal(ids[(await lookUp(txid)).intraRoundOffset], txid);
  },
});
