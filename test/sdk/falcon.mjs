// Falcon accounts as algosdk makes them. It brings no signer, so these have keys for which anybody can sign:
// see internal/crypto/falcon/falcontest.
import assert from 'node:assert/strict';
import { createHash, randomInt } from 'node:crypto';
import algosdk from 'algosdk';
import { algod, balance, confirm, funded, funder, http, pay, payment, refused, run } from './harness.mjs';
import { info, teal } from './kit.mjs';

const DEGREE = 1024, MODULUS = 12289, FACTOR = 111;

const binary = (n, digits) => n.toString(2).padStart(digits, '0');
const pack = (fields) => fields.join('').match(/.{8}/g).map((byte) => parseInt(byte, 2));

function sign(power, message) {
  const salt = Buffer.alloc(40);
  salt.write('\x00\x0aFALCON_DET');
  const stream = createHash('shake256', { outputLength: 4 * DEGREE }).update(salt).update(message).digest();
  const draws = Array.from({ length: 2 * DEGREE }, (_, i) => stream.readUInt16BE(2 * i));
  const point = draws.filter((draw) => draw < 5 * MODULUS).slice(0, DEGREE);
  const quotients = point.map((draw) => Math.round((((draw + 6144) % MODULUS) - 6144) / FACTOR));
  const vector = [...quotients.slice(power), ...quotients.slice(0, power).map((n) => -n)];
  return Uint8Array.of(0xba, 0, ...pack(vector.map((n) => `${n < 0 ? 1 : 0}${binary(Math.abs(n), 7)}1`)));
}

let nextPower = randomInt(DEGREE / 2);

function newKey() {
  const power = nextPower++;
  const coefficients = Array.from({ length: DEGREE }, (_, i) => binary(i === power ? FACTOR : 0, 14));
  return {
    falcon1024PublicKey: Uint8Array.of(10, ...pack(coefficients)),
    falcon1024Signer: async (message) => sign(power, message),
  };
}

const accountOf = algosdk.addressWithSignersFromRawFalcon1024Signer;

async function fundedFalcon(key = newKey()) {
  const account = accountOf(key);
  await pay(funder, account.address, 5_000_000);
  return account;
}

const paying = (from, fee, fields) => payment(from, funder, 1, { params: { flatFee: true, fee }, ...fields });
const signedBy = async (account, fee, fields) => account.txnSigner([await paying(account.address, fee, fields)], [0]);

async function simulate(signed, options = {}) {
  const { SimulateRequest, SimulateRequestTransactionGroup } = algosdk.modelsv2;
  const txnGroups = [new SimulateRequestTransactionGroup({ txns: signed.map(algosdk.decodeSignedTransaction) })];
  return (await algod.simulateTransactions(new SimulateRequest({ txnGroups, ...options })).do()).txnGroups[0];
}

async function indexed(txid) {
  const { INDEXER_URL } = process.env;
  const indexer = new algosdk.Indexer(process.env.ALGOD_TOKEN, INDEXER_URL, new URL(INDEXER_URL).port);
  for (;;) {
    const { transactions: [found] } = await indexer.searchForTransactions().txid(txid).do();
    if (found) return { indexer, found };
    await new Promise((resume) => setTimeout(resume, 20));
  }
}

await run({
  async 'it spends for three fees, and every reply has its signature'() {
    const account = await fundedFalcon(), before = await balance(account.address);
    await refused(await signedBy(account, 2999), /less than/);
    const signed = await signedBy(account, 3000), { pqsig } = algosdk.decodeSignedTransaction(signed[0]);
    const { txid, txn, confirmedRound } = await confirm(signed);
    assert.equal(await balance(account.address), before - 3001n);
    assert.deepEqual(txn.pqsig, pqsig);
    const { payset } = (await algod.block(confirmedRound).do()).block;
    assert(payset.some(({ signedTxn }) => Buffer.from(signedTxn.signedTxn.pqsig?.sig ?? []).equals(pqsig.sig)));

    const { indexer, found } = await indexed(txid), { scheme, salt = 0, publicKey, signature } = found.signature.pqsig;
    assert.deepEqual([scheme, salt, publicKey, signature], ['f1', pqsig.slt, pqsig.pk, pqsig.sig]);
    const ofKind = async (kind) => (await indexer.searchForTransactions().address(account.address).sigType(kind).do())
      .transactions.map(({ id }) => id === txid);
    assert.deepEqual([await ofKind('pqsig'), await ofKind('sig')], [[true], [false]]);
    assert.equal((await indexer.lookupAccountByID(account.address).do()).account.sigType, 'pqsig');
  },

  async 'an account is rekeyed to it, and back'() {
    const key = newKey(), owner = await funded(), through = accountOf(key, owner.addr);
    await refused(await signedBy(through, 3000), /should have been authorized by/);
    await pay(owner, owner, 0, { rekeyTo: accountOf(key).address });
    await refused((await paying(owner, 1000)).signTxn(owner.sk), /should have been authorized by/);
    await confirm(await signedBy(through, 3000, { rekeyTo: owner.addr }));
    assert.equal((await info(owner)).authAddr, undefined);
  },

  async 'it is rekeyed to an Ed25519 key'() {
    const account = await fundedFalcon(), heir = algosdk.generateAccount();
    await confirm(await signedBy(account, 3000, { rekeyTo: heir.addr }));
    await refused(await signedBy(account, 3000), /should have been authorized by/);
    await confirm((await paying(account.address, 1000)).signTxn(heir.sk));
  },

  async 'it delegates to a program, and another member pays the fee'() {
    const account = await fundedFalcon(), program = new algosdk.LogicSigAccount(await teal('txn Fee; !', 12));
    program.lsig.pqsig = (await account.delegatedLsigSigner(program.lsig)).pqsig;
    const group = async (own, other) => {
      const [spend, sponsor] = algosdk.assignGroupID([await paying(account.address, own), await paying(funder, other)]);
      return [algosdk.signLogicSigTransactionObject(spend, program).blob, sponsor.signTxn(funder.sk)];
    };
    await refused(await group(0, 3999), /less than/);
    await refused(await group(1, 3999), /rejected by logic/);
    const { txid } = await confirm(await group(0, 4000));
    assert.deepEqual((await indexed(txid)).found.signature.logicsig.pqsig.signature, program.lsig.pqsig.sig);
  },

  async 'a placeholder is simulated at its fee, and never confirmed'() {
    const account = await fundedFalcon(), lenient = { allowEmptySignatures: true };
    const blank = async (fee) => account.emptyTxnSigner([await paying(account.address, fee)], [0]);
    const { failureMessage, groupUsage } = await simulate(await blank(3000), lenient);
    assert.deepEqual([failureMessage, groupUsage], [undefined, 3_000_000]);
    assert.match((await simulate(await blank(2999), lenient)).failureMessage, /less than/);
    assert.match((await simulate(await blank(3000))).failureMessage, /pq signature is empty/);
    await refused(await blank(3000), /pq signature is empty/);
  },

  async 'simulate finds the signer, and holds a placeholder to it'() {
    const key = newKey(), owner = await funded(), signer = accountOf(key).address;
    await pay(owner, owner, 0, { rekeyTo: signer });
    const txn = await paying(owner, 3000), sch = algosdk.FALCON_1024_SCHEME, none = new Uint8Array();
    const { salt } = algosdk.addressFromPQKey(sch, key.falcon1024PublicKey);
    const tried = (slt, pk, fixSigners) => simulate(
      [algosdk.encodeMsgpack(new algosdk.SignedTransaction({ txn, pqsig: { sch, slt, pk, sig: none } }))],
      { allowEmptySignatures: true, fixSigners });
    for (const pk of [key.falcon1024PublicKey, none]) {
      const { failureMessage, txnResults: [{ fixedSigner }] } = await tried(salt, pk, true);
      assert.deepEqual([failureMessage, String(fixedSigner)], [undefined, String(signer)]);
    }
    assert.match((await tried(salt, key.falcon1024PublicKey, false)).failureMessage, /authorizer mismatch/);
    assert.match((await tried(salt + 1, key.falcon1024PublicKey, true)).failureMessage, /authorizer mismatch/);
    assert.match((await tried(0, none, false)).failureMessage, /should have been authorized by/);
  },

  async 'an address that is an Ed25519 key as well spends only if the client insists'() {
    const sch = algosdk.FALCON_1024_SCHEME;
    let key = newKey();
    while (algosdk.addressFromPQKey(sch, key.falcon1024PublicKey).salt === 0) key = newKey();
    const pk = key.falcon1024PublicKey, hash = createHash('sha512-256').update('PQAf1\x00').update(pk).digest();
    const address = new algosdk.Address(new Uint8Array(hash));
    await pay(funder, address, 1_000_000);
    const txn = await paying(address, 3000), sig = await key.falcon1024Signer(txn.bytesToSign());
    const body = algosdk.encodeMsgpack(new algosdk.SignedTransaction({ txn, pqsig: { sch, slt: 0, pk, sig } }));
    await refused(body, /curve point/);
    assert.equal((await http('/v2/transactions?skip-pq-address-check=true', { method: 'POST', body })).status, 200);
    await algosdk.waitForConfirmation(algod, txn.txID(), 4);
  },
});
