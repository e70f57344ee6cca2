// Package ledgertest builds a funded network and commits blocks to it without agreement, for tests.
package ledgertest

import (
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Funds is the first balance of each account.
const Funds base.Amount = 100_000_000 * base.Coin

// Dir is the data folder in Chain.FS.
const Dir = "ledger"

// User is an account with its spending key.
type User struct {
	Address base.Address
	Seed    sig.Seed
	Key     *sig.Key
}

// NewUser returns user number i, who is the same in every run.
func NewUser(i int) User {
	seed := sig.Seed(base.Hash("test user", codec.AppendCount(nil, i)))
	key := sig.NewKey(seed)
	return User{base.Address(key.Public()), seed, key}
}

// Genesis returns a network that funds users 0 to users−1. User 0 is online, with keys that cannot sign.
func Genesis(users int) *genesis.Genesis {
	g := &genesis.Genesis{
		Version: genesis.Version, Network: "test", Time: 1_700_000_000_000, Params: genesis.LAN(genesis.Protocol2),
	}
	for i := range users {
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: NewUser(i).Address, Amount: Funds})
	}
	g.Alloc[0].Keys = &genesis.Keys{Vote: sig.PublicKey{1}, Selection: sig.VRFPublicKey{1}, Last: genesis.LastRound}
	return g
}

// Chain is a ledger that closes with its test. Its methods fail the test on any error.
type Chain struct {
	Ledger *ledger.Ledger
	Store  *store.Store
	FS     vfs.FS
	// Proposer gets the fees. At first it is the first account of the genesis.
	Proposer base.Address

	t      testing.TB
	sizes  store.Sizes
	serial uint64
}

// SmallSizes make a short chain use every kind of file. Benchmarks keep the defaults.
var SmallSizes = store.Sizes{LargeBlock: 1500, BlockFile: 4000, RecentAccounts: 600}

// New starts a chain in memory.
func New(t testing.TB, g *genesis.Genesis) *Chain { return Open(t, g, vfs.NewMem()) }

// Open starts or resumes a chain in the folder Dir of fs.
func Open(t testing.TB, g *genesis.Genesis, fs vfs.FS) *Chain {
	t.Helper()
	c := &Chain{FS: fs, Proposer: g.Alloc[0].Address, t: t}
	if _, isTest := t.(*testing.T); isTest {
		c.sizes = SmallSizes
	}
	t.Cleanup(c.Close)
	c.open(g)
	return c
}

func (c *Chain) must(err error) {
	if err != nil {
		c.t.Helper()
		c.t.Fatal(err)
	}
}

func (c *Chain) open(g *genesis.Genesis) {
	c.t.Helper()
	var err error
	c.Store, err = store.Open(Dir, store.Options{FS: c.FS, Sizes: c.sizes})
	c.must(err)
	c.Ledger, err = ledger.Open(c.Store, g)
	c.must(err)
}

// Close closes the ledger and its store, whether or not they have failed.
func (c *Chain) Close() {
	if c.Ledger != nil {
		_ = c.Ledger.Close()
	}
	if c.Store != nil {
		_ = c.Store.Close()
	}
}

// Reopen replaces Ledger and Store with ones opened on the same folder.
func (c *Chain) Reopen() {
	c.t.Helper()
	c.must(c.Ledger.Close())
	c.must(c.Store.Close())
	c.open(c.Ledger.Genesis())
}

// Payment returns an unsigned payment that is valid for the next 1,000 rounds. No two have the same note.
func (c *Chain) Payment(from, to base.Address, amount base.Amount) txn.Transaction {
	required, round := c.Ledger.Requirements(), c.Ledger.Final().Round()
	c.serial++
	return txn.Transaction{
		Type: txn.Pay, Sender: from, Receiver: to, Amount: amount, Fee: required.MinFee,
		FirstValid: round, LastValid: round + 1000,
		GenesisID: required.GenesisID, GenesisHash: required.GenesisHash, Note: codec.Append64(nil, c.serial),
	}
}

// Sign makes one group of transactions, all signed by one user. It is not marked as verified.
func (c *Chain) Sign(signer User, txns ...txn.Transaction) *txn.Group {
	c.t.Helper()
	txn.GroupIfSeveral(txns)
	signed := make([]txn.Signed, len(txns))
	for i := range txns {
		signed[i] = txns[i].Sign(signer.Key)
	}
	g, err := txn.NewGroup(signed)
	c.must(err)
	return g
}

// Pay returns a signed Payment.
func (c *Chain) Pay(from User, to base.Address, amount base.Amount) *txn.Group {
	return c.Sign(from, c.Payment(from.Address, to, amount))
}

// Notice returns one from the node with an account's latest keys.
// It is marked as verified, and bears no real signature.
func (c *Chain) Notice(voter base.Address, n txn.Notice) *txn.Group {
	c.t.Helper()
	account, t := c.Account(voter), n.Transaction(voter, c.Ledger.Final().Round(), c.Ledger.GenesisHash())
	t.Lease = txn.Lease(c.Ledger.Final().Agenda().LastRestart)
	signed := t.UnsignedFor(base.Address(account.Registered().Selection), nil)
	signed.Sig = sig.Signature{1}
	g, err := txn.NewGroup([]txn.Signed{signed})
	c.must(err)
	g.MarkVerified()
	return g
}

// Block verifies the signatures of groups and proposes them on parent. It does not apply the block.
func (c *Chain) Block(parent *ledger.State, groups ...*txn.Group) *block.Block {
	c.t.Helper()
	for _, err := range txn.VerifyGroups(sig.Fastest, groups) {
		c.must(err)
	}
	k := &block.Block{Header: parent.Draft(), Payset: groups}
	k.Proposer, k.PaysetRoot = c.Proposer, k.Payset.Root()
	k.EffectsRoot = EffectsRoot(parent, k)
	k.Time += 100
	return k
}

// EffectsRoot returns that of a block on parent. It is zero if a group is refused, which Apply then reports.
func EffectsRoot(parent *ledger.State, k *block.Block) base.Digest {
	e, err := parent.Evaluator(k.Payset.Len())
	for i := 0; i < len(k.Payset) && err == nil; i++ {
		err = e.Add(k.Payset[i])
	}
	if err != nil {
		return base.Digest{}
	}
	return k.RootOfEffects(e.Effects())
}

// Apply applies a block of groups on parent, and leaves it short of final.
func (c *Chain) Apply(parent *ledger.State, groups ...*txn.Group) *ledger.State {
	c.t.Helper()
	s, err := c.Ledger.Apply(c.Block(parent, groups...))
	c.must(err)
	return s
}

// Commit makes the next block final, with these groups and a certificate that proves nothing.
func (c *Chain) Commit(groups ...*txn.Group) *ledger.State {
	c.t.Helper()
	s := c.Apply(c.Ledger.Final(), groups...)
	certificate := block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: s.Round(), Step: 4}}}}
	c.must(c.Ledger.Commit(s.Tip().Hash, certificate))
	return s
}

// Account returns an account as of the last final block.
func (c *Chain) Account(address base.Address) ledger.Account {
	c.t.Helper()
	a, err := c.Ledger.Final().Account(address)
	c.must(err)
	return a
}

// AwaitNaming returns once the next block would name the latest checkpoint, if a block of its round can.
func (c *Chain) AwaitNaming() {
	final, interval := c.Ledger.Final(), c.Ledger.Genesis().Params.CheckpointInterval
	latest := final.Round() / interval * interval
	for final.Round()+1-latest >= interval/4 && final.NextCheckpoint().Round != latest {
		c.must(c.Store.Err())
		time.Sleep(time.Millisecond)
	}
}
