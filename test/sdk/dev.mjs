// Drives developer mode, which it needs to itself. Usage: KMD_URL=… INDEXER_URL=… node dev.mjs [NAME_PATTERN]
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { algo, AlgorandClient, Config } from '@algorandfoundation/algokit-utils';
import { algorandFixture } from '@algorandfoundation/algokit-utils/testing';
import algosdk from 'algosdk';
import { algod, balance, funded, funder, http, pay, payment, refused, run, token, url } from './harness.mjs';
import { create, destroy, issued, move, send, units } from './kit.mjs';

const endpoint = (server) => ({ server, port: new URL(server).port, token });
const config = {
  algodConfig: endpoint(url),
  kmdConfig: endpoint(process.env.KMD_URL ?? 'http://127.0.0.1:4002'),
  indexerConfig: endpoint(process.env.INDEXER_URL ?? 'http://127.0.0.1:8980'),
};
Config.configure({ logger: Config.getLogger(true) });
const algorand = AlgorandClient.fromConfig(config);
const { indexer } = algorand.client;

const round = async () => (await algod.status().do()).lastRound;
const stamp = async (r) => (await algod.block(r).do()).block.header.timestamp;

async function travel(path, method = 'POST', status = 200) {
  const reply = await http(`/allot/v1/dev/${path}`, { method });
  assert.equal(reply.status, status);
  return reply.json();
}

const checks = {
  async 'a group is confirmed when it has been sent, and nothing else makes a block'() {
    const before = await round();
    const { txid } = await algod.sendRawTransaction((await payment(funder, funder, 1)).signTxn(funder.sk)).do();
    assert.equal((await algod.pendingTransactionInformation(txid).do()).confirmedRound, before + 1n);
    const pauper = algosdk.generateAccount();
    await refused((await payment(pauper, funder, 1)).signTxn(pauper.sk), /overspend/);
    await sleep(200);
    assert.equal(await round(), before + 1n);
  },
  async "AlgoKit's fixture, dispenser and named accounts"() {
    assert(await algorand.client.isLocalNet());
    const fixture = algorandFixture(config);
    await fixture.newScope();
    const { testAccount, waitForIndexer } = fixture.context;
    const named = await algorand.account.kmd.getOrCreateWalletAccount('DEPLOYER', algo(3));
    await fixture.algorand.send.payment({ sender: testAccount, receiver: named.addr, amount: algo(1) });
    await waitForIndexer();
    assert.equal(await balance(await algorand.account.fromKmd('DEPLOYER')), 4_000_000n);
  },
  async 'the offset is the step from block to block'() {
    await assert.rejects(algod.getBlockOffsetTimestamp().do(), { status: 404 });
    for (const offset of [86_400n, 0n]) {
      await algod.setBlockOffsetTimestamp(offset).do();
      assert.equal(BigInt((await algod.getBlockOffsetTimestamp().do()).offset), offset);
      const { confirmedRound } = await pay(funder, funder, 1);
      assert.equal((await stamp(confirmedRound)) - (await stamp(confirmedRound - 1n)), offset);
    }
  },
  async 'advancing kills a payment, and leaves the dispenser online'() {
    const [before, signed] = [await round(), (await payment(funder, funder, 1)).signTxn(funder.sk)];
    assert.equal(BigInt((await travel('advance?rounds=1500')).round), before + 1500n);
    await refused(signed, /txn dead/);
    assert.equal((await algod.accountInformation((await algorand.account.localNetDispenser()).addr).do()).status, 'Online');
    for (const rounds of ['0', '-1', 'many', '100001']) await travel(`advance?rounds=${rounds}`, 'POST', 400);
  },
  async 'a revert puts back the ledger, the index and the clock'() {
    const account = await funded(5_000_000);
    await algod.setBlockOffsetTimestamp(7).do();
    const [before, { id }] = [await round(), await travel('snapshots')];
    for (let again = 0; again < 2; again++) {
      await algod.setBlockOffsetTimestamp(1000).do();
      const { txid } = await pay(account, funder, 1_000_000, { rekeyTo: funder.addr });
      await indexer.lookupTransactionByID(txid).do();
      await travel(`snapshots/${id}/revert`);
      assert.deepEqual([await round(), await balance(account), Number((await algod.getBlockOffsetTimestamp().do()).offset)], [before, 5_000_000n, 7]);
      await assert.rejects(indexer.lookupTransactionByID(txid).do(), { status: 404 });
    }
    await travel(`snapshots/${id}`, 'DELETE');
    await travel(`snapshots/${id}/revert`, 'POST', 404);
  },
  async 'a revert puts back assets, and the counter that numbers them'() {
    const { creator, a, b, asset } = await issued();
    await send(move(creator, a, asset, 10));
    const { id } = await travel('snapshots');
    await send(move(a, creator, asset, 10), destroy(creator, asset));
    const { assetIndex: later } = await send(create(b));
    await travel(`snapshots/${id}/revert`);
    assert.deepEqual(await units(asset, creator, a), [990n, 10n]);
    assert(!(await indexer.lookupAssetByID(asset).do()).asset.deleted);
    await assert.rejects(algod.getAssetByID(later).do(), { status: 404 });
    await assert.rejects(indexer.lookupAssetByID(later).do(), { status: 404 });
    assert.equal((await send(create(b))).assetIndex, later - 2n);
  },
  async 'a revert that keeps the round takes parameters from before it, and hides no later block'() {
    const account = await funded(5_000_000);
    await travel('snapshots?name=funded');
    await pay(account, funder, 1_000_000);
    const [seen, next] = [await round(), await payment(account, funder, 2_000_000)];
    assert.equal(BigInt((await travel('snapshots/funded/revert?keep-round=true')).round), seen);
    assert.deepEqual([await balance(account), (await algod.block(seen).do()).block.payset], [5_000_000n, []]);
    const { txid } = await algod.sendRawTransaction(next.signTxn(account.sk)).do();
    assert.deepEqual((await algod.getBlockTxids(seen + 1n).do()).blocktxids, [txid]);
    await travel('snapshots/funded', 'DELETE');
  },
  async 'AlgoKit sends for an impersonated account with the empty signer'() {
    const { addr } = algosdk.generateAccount();
    const signer = algosdk.makeEmptyTransactionSigner();
    const spend = () => algorand.send.payment({ sender: addr, signer, receiver: funder.addr, amount: algo(1) });
    const { round: edited } = await travel(`accounts/${addr}/balance?amount=3000000`);
    const [minted] = (await indexer.lookupBlock(edited).do()).transactions;
    assert.equal(minted.paymentTransaction.amount, 3_000_000n);
    assert.equal((await algod.block(edited).do()).block.payset.length, 1);
    await assert.rejects(spend());
    await travel(`impersonated/${addr}`);
    await spend();
    assert.equal(await balance({ addr }), 1_999_000n);
  },
  async 'a block has no payment that nobody sent'() {
    const { txid, confirmedRound } = await pay(funder, funder, 1);
    const { header } = (await algod.block(confirmedRound).do()).block;
    assert.deepEqual([header.feesCollected, header.proposerPayout], [1000n, 0n]); // Subscribers make a payment of a payout.
    assert.deepEqual((await indexer.lookupBlock(confirmedRound).do()).transactions.map((t) => t.id), [txid]);
  },
  async 'what is gone is found with includeAll, and says when'() {
    const { creator, a, asset } = await issued();
    const sent = await send(move(creator, a, asset, 10));
    const found = await indexer.searchForTransactions().txType('axfer').currencyGreaterThan(0).minRound(sent.confirmedRound).do();
    assert.deepEqual(found.transactions.map((t) => t.assetTransferTransaction.amount), [10n]);
    const left = await send(move(a, creator, asset, 0, { closeRemainderTo: creator.addr }));
    const closed = await pay(a, funder, 0, { closeRemainderTo: funder.addr });
    const destroyed = await send(destroy(creator, asset));
    await assert.rejects(indexer.lookupAccountByID(a.addr).do(), { status: 404 });
    const { account } = await indexer.lookupAccountByID(a.addr).includeAll().do();
    assert.deepEqual([account.deleted, account.closedAtRound, account.sigType], [true, closed.confirmedRound, 'sig']);
    const [holding] = account.assets;
    assert.deepEqual([holding.assetId, holding.deleted, holding.optedOutAtRound], [asset, true, left.confirmedRound]);
    assert(account.createdAtRound < holding.optedInAtRound && holding.optedInAtRound < sent.confirmedRound);
    const [gone] = (await indexer.lookupAccountCreatedAssets(creator.addr).includeAll().do()).assets;
    assert.deepEqual([gone.deleted, gone.destroyedAtRound], [true, destroyed.confirmedRound]);
  },
  async 'a parameter is honoured or refused'() {
    const { creator, asset } = await issued();
    const { createdAssets } = await algod.accountInformation(creator.addr).exclude('created-assets-params').do();
    assert.deepEqual(createdAssets.map((a) => [a.index, a.params]), [[asset, undefined]]);
    await assert.rejects(algod.accountInformation(creator.addr).exclude('bogus').do(), { status: 400 });
    await assert.rejects(algod.getApplicationBoxes(1).round(1).do(), { status: 400 });
    await assert.rejects(indexer.lookupAccountAppLocalStates(creator.addr).round(1).do(), { status: 400 });
    assert.deepEqual((await indexer.lookupAccountAssets(creator.addr).round(1).do()).assets, []);
    assert.match((await travel('advance?seconds=60', 'POST', 400)).message, /seconds/);
  },
  async 'time travel takes the token'() {
    for (const path of ['/allot/v1/dev/snapshots', '/allot/v1/dev/advance', '/v2/devmode/blocks/offset/1']) {
      assert.equal((await fetch(url + path, { method: 'POST' })).status, 401);
    }
  },
};

let turn = Promise.resolve(); // They share one clock, so they take turns.
await run(Object.fromEntries(Object.entries(checks).map(([name, check]) => [name, () => (turn = turn.then(check, check))])));
