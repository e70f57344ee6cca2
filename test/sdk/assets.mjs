// Assets through the unmodified algosdk. Usage: node assets.mjs [NAME_PATTERN]
import assert from 'node:assert/strict';
import algosdk from 'algosdk';
import { algod, balance, funded, run } from './harness.mjs';
import {
  address, algos, bytes, closeOut, configure, create, destroy, fails, freeze, holding, info, issued, move, optIn, people, refuse, roles, send, units,
} from './kit.mjs';

await run({
  async 'assets: creation records the parameters and gives the creator every unit'() {
    const [creator, reserve] = await people(2);
    const hash = new Uint8Array(32).fill(9);
    const { assetIndex } = await send(create(creator, {
      total: 5_000_000, decimals: 2, unitName: 'PEAR', assetName: 'Pear credit', assetURL: 'pears.example/terms',
      assetMetadataHash: hash, reserve: reserve.addr,
    }));
    const { index, params } = await algod.getAssetByID(assetIndex).do();
    assert.equal(index, assetIndex);
    assert.deepEqual({ ...params }, {
      ...roles(creator), reserve: address(reserve), creator: address(creator), total: 5_000_000n, decimals: 2, defaultFrozen: false,
      name: 'Pear credit', nameB64: bytes('Pear credit'), unitName: 'PEAR', unitNameB64: bytes('PEAR'),
      url: 'pears.example/terms', urlB64: bytes('pears.example/terms'), metadataHash: hash,
    });
    const account = await info(creator);
    assert.deepEqual(account.assets.map((h) => ({ ...h })), [{ assetId: assetIndex, amount: 5_000_000n, isFrozen: false }]);
    assert.deepEqual(account.createdAssets.map((c) => [c.index, c.params.name]), [[assetIndex, 'Pear credit']]);
  },
  async 'assets: holders pass units on and pay only the fee'() {
    const { creator, a, b, asset } = await issued();
    await send(move(creator, a, asset, 300));
    await send(move(a, b, asset, 120));
    assert.deepEqual(await units(asset, creator, a, b), [700n, 180n, 120n]);
    assert.deepEqual([await balance(a), await balance(b)], [4_998_000n, 4_999_000n]);
  },
  async 'assets: a receiver must opt in first'() {
    const [{ creator, asset }, late] = await Promise.all([issued(), funded()]);
    await refuse(new RegExp(`must optin, asset ${asset} missing from ${late.addr}`), move(creator, late, asset, 1));
    await fails(algod.accountAssetInformation(late.addr, asset), 404, /account asset info not found/);
    await send(optIn(late, asset));
    await send(move(creator, late, asset, 1));
    assert.deepEqual(await units(asset, late), [1n]);
  },
  async 'assets: nobody sends more than they hold'() {
    const { creator, a, b, asset } = await issued();
    await send(move(creator, a, asset, 10));
    await refuse(/underflow on subtracting 11 from sender amount 10/, move(a, b, asset, 11));
    await send(move(a, b, asset, 10));
    assert.deepEqual(await units(asset, a, b), [0n, 10n]);
  },
  async 'assets: a frozen holding stays put until it is thawed'() {
    const { creator, a, b, asset } = await issued();
    await refuse(/freeze not allowed/, freeze(b, a, asset));
    await send(move(creator, a, asset, 10), freeze(creator, a, asset));
    assert.equal((await holding(a, asset)).isFrozen, true);
    await refuse(new RegExp(`asset ${asset} frozen in ${a.addr}`), move(a, b, asset, 4));
    await send(freeze(creator, a, asset, false));
    await send(move(a, b, asset, 4));
    assert.deepEqual(await units(asset, a, b), [6n, 4n]);
  },
  async 'assets: only the clawback account takes units from others'() {
    const { creator, a, b, asset } = await issued();
    await send(move(creator, a, asset, 50));
    await refuse(/clawback not allowed/, move(b, b, asset, 20, { assetSender: a.addr }));
    await send(move(creator, b, asset, 20, { assetSender: a.addr }));
    assert.deepEqual(await units(asset, creator, a, b), [950n, 30n, 20n]);
  },
  async 'assets: only the manager hands out the roles'() {
    const { creator, a, b, asset } = await issued();
    await refuse(/should be issued by the manager/, configure(a, asset, roles(a)));
    await send(configure(creator, asset, { ...roles(a), freeze: b.addr }));
    const { params } = await algod.getAssetByID(asset).do();
    assert.deepEqual([params.creator, params.manager, params.reserve, params.freeze, params.clawback], [creator, a, a, b, a].map(address));
    await refuse(/should be issued by the manager/, configure(creator, asset, roles(creator)));
  },
  async 'assets: closing out pays the rest to the heir and drops the holding'() {
    const { creator, a, b, asset } = await issued();
    await send(move(creator, a, asset, 100));
    const done = await send(move(a, creator, asset, 30, { closeRemainderTo: b.addr }));
    assert.equal(done.assetClosingAmount, 70n);
    assert.deepEqual(await units(asset, creator, b), [930n, 70n]);
    await fails(algod.accountAssetInformation(a.addr, asset), 404);
  },
  async 'assets: destroying needs every unit back with the creator'() {
    const { creator, a, asset } = await issued();
    await send(move(creator, a, asset, 1));
    await refuse(/cannot destroy asset: creator is holding only 999\/1000/, destroy(creator, asset));
    await send(move(a, creator, asset, 1), destroy(creator, asset));
    await fails(algod.getAssetByID(asset), 404, /asset does not exist/);
    await refuse(new RegExp(`asset ${asset} does not exist or has been deleted`), optIn(creator, asset));
    const account = await info(creator);
    assert.deepEqual([account.totalCreatedAssets, account.totalAssetsOptedIn, account.minBalance], [0, 0, 100_000n]);
  },
  async 'assets: a holding raises the minimum balance while it lasts'() {
    const [{ creator, asset }, short, enough] = await Promise.all([issued(), funded(200_999), funded(202_000)]);
    await refuse(/balance 199999 below min 200000/, optIn(short, asset));
    await send(optIn(enough, asset));
    assert.equal((await info(enough)).minBalance, 200_000n);
    await send(closeOut(enough, creator, asset));
    assert.equal((await info(enough)).minBalance, 100_000n);
  },
  async 'followers: a block has its hash, its counter, its fees and the apply data'() {
    const [creator] = await people(1);
    const { assetIndex, confirmedRound } = await send(create(creator));
    const { block, cert } = await algod.block(confirmedRound).do();
    const { blockhash } = await algod.getBlockHash(confirmedRound).do();
    const digest = [...cert.data.get('prop').get('dig')].map((byte) => byte.toString(2).padStart(8, '0')).join('');
    assert.equal(digest.match(/.{1,5}/g).map((bits) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'[parseInt(bits.padEnd(5, '0'), 2)]).join(''), blockhash);
    const at = block.payset.findIndex((s) => s.signedTxn.applyData.configAsset === assetIndex);
    assert.equal(block.header.txnCounter - BigInt(block.payset.length - at - 1), assetIndex);
    assert.equal(block.header.feesCollected, block.payset.reduce((sum, s) => sum + s.signedTxn.signedTxn.txn.fee, 0n));
  },
  async 'followers: the indexer tells of assets, holders, accounts and blocks'() {
    const indexer = new algosdk.Indexer('', process.env.INDEXER_URL, new URL(process.env.INDEXER_URL).port);
    const { creator, a, asset } = await issued({ assetName: 'Plums' });
    const { confirmedRound } = await send(move(creator, a, asset, 5));
    assert.equal((await indexer.lookupAssetByID(asset).do()).asset.params.name, 'Plums');
    assert.deepEqual((await indexer.searchForAssets().creator(address(creator)).do()).assets.map((x) => x.index), [asset]);
    assert.deepEqual((await indexer.lookupAssetBalances(asset).currencyGreaterThan(0).currencyLessThan(9).do()).balances.map((x) => x.address), [address(a)]);
    assert.deepEqual((await indexer.lookupAssetTransactions(asset).do()).transactions.map((x) => x.txType), ['acfg', 'axfer', 'axfer', 'axfer']);
    assert.equal((await indexer.lookupAccountByID(a.addr).do()).account.assets[0].amount, 5n);
    assert.equal((await indexer.lookupAccountAssets(a.addr).do()).assets[0].assetId, asset);
    assert.equal((await indexer.lookupBlock(confirmedRound).do()).transactions.some((x) => x.assetTransferTransaction?.assetId === asset), true);
  },
  async 'a long note costs a little more'() {
    const [a] = await people(1);
    await refuse(/fees is less than the minimum of 1308/, algos(a, a, 0, { note: new Uint8Array(4096).fill(1), fee: 1307 }));
    await send(algos(a, a, 0, { note: new Uint8Array(4096).fill(1), fee: 1308 }));
  },
});
