// Drives a devnet's kmd with algosdk. Usage: KMD_URL=… node kmd.mjs [NAME_PATTERN]
import assert from 'node:assert/strict';
import { createHmac, randomUUID } from 'node:crypto';
import algosdk from 'algosdk';
import { balance, confirm, funded, funder, pay, payment, run, token } from './harness.mjs';

const url = process.env.KMD_URL ?? 'http://127.0.0.1:4002';
const client = (secret) => new algosdk.Kmd(secret, url, new URL(url).port);
const kmd = client(token);
const password = 'pässword';
const base64 = algosdk.bytesToBase64;
const fails = (request, status) => assert.rejects(request, (error) => (assert.equal(error.status, status, error.message), true));

async function wallet(master) {
  const { id, name } = (await kmd.createWallet(randomUUID(), password, master)).wallet;
  return { id, name, handle: (await kmd.initWalletHandle(id, password)).wallet_handle_token };
}

/** A wallet with both keys of a multisig. */
async function partners() {
  const [{ handle }, keys] = [await wallet(), [algosdk.generateAccount(), algosdk.generateAccount()]];
  for (const key of keys) await kmd.importKey(handle, key.sk);
  const policy = { version: 1, threshold: 2, addrs: keys.map((key) => key.addr) };
  const { address } = await kmd.importMultisig(handle, 1, 2, keys.map((key) => base64(key.addr.publicKey)));
  assert.equal(address, String(algosdk.multisigAddress(policy)));
  return { handle, keys, policy, address };
}

/** For the routes that this SDK lacks. */
async function post(path, handle, fields) {
  const body = JSON.stringify({ wallet_handle_token: handle, wallet_password: password, ...fields });
  const reply = await fetch(url + path, { method: 'POST', headers: { 'X-KMD-API-Token': token }, body });
  assert.equal(reply.status, 200);
  return reply.json();
}

const unpack = (text) => algosdk.msgpackRawDecode(algosdk.base64ToBytes(text));

await run({
  async 'the default wallet pays from a funded account'() {
    assert.deepEqual(await kmd.versions(), { versions: ['v1'] });
    const { id } = (await kmd.listWallets()).wallets.find((w) => w.name === 'unencrypted-default-wallet');
    const handle = (await kmd.initWalletHandle(id, '')).wallet_handle_token;
    const { addresses } = await kmd.listKeys(handle);
    assert.deepEqual([addresses.length, addresses[0]], [11, String(funder.addr)]);
    const receiver = algosdk.generateAccount();
    await confirm(await kmd.signTransaction(handle, '', await payment(addresses[10], receiver, 300_000)));
    assert.equal(await balance(receiver), 300_000n);
  },
  async 'a master key restores the same keys'() {
    const first = await wallet();
    const master = (await kmd.exportMasterDerivationKey(first.handle, password)).master_derivation_key;
    const second = await wallet(master);
    for (let i = 1; i <= 11; i++) {
      const { address } = await kmd.generateKey(first.handle);
      assert.equal((await kmd.generateKey(second.handle)).address, address);
      const seed = createHmac('sha512-256', master).update(`AlgorandDeterministicKey-${i}\x01`).digest();
      assert.equal(base64((await kmd.exportKey(second.handle, password, address)).private_key.slice(0, 32)), base64(seed));
    }
  },
  async 'keys come and go'() {
    const [{ handle }, key] = [await wallet(), algosdk.generateAccount()];
    assert.deepEqual(await kmd.listKeys(handle), { addresses: [] });
    const { address } = await kmd.importKey(handle, key.sk);
    assert.deepEqual((await kmd.exportKey(handle, password, address)).private_key, key.sk);
    await fails(kmd.importKey(handle, key.sk), 400);
    await fails(kmd.deleteKey(handle, '', address), 400);
    assert.deepEqual(await kmd.deleteKey(handle, password, address), {});
    await fails(kmd.exportKey(handle, password, address), 400);
  },
  async 'names and handles'() {
    const [{ id, handle }, other, name] = [await wallet(), await wallet(), `Zoë ${randomUUID()}`];
    await fails(kmd.renameWallet(id, password, other.name), 400);
    await fails(kmd.createWallet(other.name, ''), 400);
    await kmd.renameWallet(id, password, name);
    assert.equal((await kmd.getWallet(handle)).wallet_handle.wallet.name, name);
    assert((await kmd.renewWalletHandle(handle)).wallet_handle.expires_seconds > 30);
    assert.deepEqual(await kmd.releaseWalletHandle(handle), {});
    await fails(kmd.getWallet(handle), 401);
    await fails(kmd.initWalletHandle(id, 'wrong'), 401);
    await fails(client('b'.repeat(64)).listWallets(), 401);
  },
  async 'a rekeyed account is signed for by its new key'() {
    const [{ handle }, account] = [await wallet(), await funded()];
    const next = algosdk.decodeAddress((await kmd.generateKey(handle)).address);
    await pay(account, account, 0, { rekeyTo: next });
    await confirm(await kmd.signTransactionWithSpecificPublicKey(handle, password, await payment(account, funder, 1), next.publicKey));
  },
  async 'a multisig is signed a member at a time'() {
    const { handle, keys, policy, address } = await partners();
    assert.deepEqual(await kmd.listMultisig(handle), { addresses: [address] });
    assert.deepEqual(await kmd.exportMultisig(handle, address), { multisig_version: 1, threshold: 2, pks: keys.map((key) => base64(key.addr.publicKey)) });
    await pay(funder, address, 1_000_000);
    const txn = await payment(address, funder, 1);
    const half = unpack((await kmd.signMultisigTransaction(handle, password, txn, keys[0].addr.publicKey, null)).multisig);
    const partial = { v: 1, thr: 2, subsig: half.subsig.map(({ pk, s }) => ({ pk: base64(pk), s: s && base64(s) })) };
    const msig = unpack((await kmd.signMultisigTransaction(handle, password, txn, keys[1].addr.publicKey, partial)).multisig);
    const own = algosdk.mergeMultisigTransactions(keys.map((key) => algosdk.signMultisigTransaction(txn, policy, key.sk).blob));
    assert.deepEqual(msig, algosdk.msgpackRawDecode(own).msig);
    await confirm(own);
    await kmd.deleteMultisig(handle, password, address);
    assert.deepEqual(await kmd.listMultisig(handle), { addresses: [] });
  },
  async 'programs are signed as the SDK signs them'() {
    const { handle, keys: [key], policy, address } = await partners();
    const program = new Uint8Array([6, 0x81, 1]);
    const [single, shared] = [new algosdk.LogicSig(program), new algosdk.LogicSig(program)];
    single.sign(key.sk);
    shared.sign(key.sk, policy);
    assert.equal((await post('/v1/program/sign', handle, { address: String(key.addr), data: base64(program) })).sig, base64(single.sig));
    const first = async (fields) => base64(unpack((await post('/v1/multisig/signprogram', handle,
      { address, data: base64(program), public_key: base64(key.addr.publicKey), ...fields })).multisig).subsig[0].s);
    assert.equal(await first({}), base64(shared.lmsig.subsig[0].s));
    assert.equal(await first({ use_legacy_msig: true }), base64(single.sig));
  },
});
