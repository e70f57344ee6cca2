package apitest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// RichChain has transactions that use every field, and effects of every kind.
type RichChain struct {
	*Node
	// Full is an account with every field that one can have.
	Full base.Address
	// Asset has every parameter.
	Asset base.AssetID
	// App runs busyProgram. It calls Callee, which writes StateKeys, and to an account that it does not name.
	App, Callee base.AppID
	// Pending is in the pool.
	Pending txn.ID
	// Trials are groups to simulate. Some fail.
	Trials []*txn.Group

	t testing.TB
}

var (
	voter, alice  = ledgertest.NewUser(0), ledgertest.NewUser(1)
	bob, stranger = ledgertest.NewUser(2), ledgertest.NewUser(3)
)

// StateKeys are more than a short map of MessagePack holds. Most are also names of fields that hold addresses.
var StateKeys = strings.Fields("snd rcv close rekey sgnr prp arcv asnd aclose fadd m r f c apat d sa prev")

// busyProgram takes the callee's ID and the asset's. A call without arguments fails.
const busyProgram = `txn ApplicationID; bz done
	txn OnCompletion; int UpdateApplication; ==; bnz done
	txna ApplicationArgs 0; store 7
	byte ""; byte ""; app_global_put; byte 0xff; int 0; app_global_put; byte "gone"; app_global_del
	txn Sender; byte "snd"; load 7; app_local_put; txn Sender; byte "n"; int 300; app_local_put
	byte "d"; box_del; pop; byte "d"; load 7; box_put; byte "empty"; int 0; box_create; pop
	byte ""; log; byte 0xfe3c; log
	txn Sender; int %[2]d; asset_holding_get AssetBalance; pop; pop
	itxn_begin; int appl; itxn_field TypeEnum; int %[1]d; itxn_field ApplicationID
	itxn_next; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver
	itxn_next; int acfg; itxn_field TypeEnum; int 5; itxn_field ConfigAssetTotal; itxn_submit
	done: int 1`

// NewRichChain starts one that ends with the test.
func NewRichChain(t testing.TB) *RichChain {
	c := &RichChain{Node: New(t, ledgertest.Genesis(5)), Full: alice.Address, t: t}
	c.addPayments()
	c.addAssets()
	c.addApps()
	c.addRegistrations()
	c.addFalcon()
	c.addTrials()
	c.Confirm()
	pending := c.CallApps(bob, c.busyCall("pending"))
	if err := c.Submit(pending); err != nil {
		t.Fatal(err)
	}
	c.Pending = pending.ID()
	return c
}

func (c *RichChain) addPayments() {
	leased, closing := c.Payment(stranger.Address, bob.Address, 1), c.Payment(stranger.Address, bob.Address, 0)
	leased.Lease, leased.GenesisID = txn.Lease{7}, ""
	closing.CloseTo, closing.Note = bob.Address, nil
	policy, err := txn.NewMultisig(1, []base.Address{alice.Address, bob.Address})
	if err != nil {
		c.t.Fatal(err)
	}
	shared := ledgertest.NewUser(4)
	rekey := c.Payment(shared.Address, shared.Address, 0)
	rekey.RekeyTo = policy.Address()
	program := ledgertest.Program("int 1")
	c.Confirm(c.Sign(stranger, leased, closing), c.Sign(shared, rekey), c.Delegate(bob, 2, program, nil, []byte{1}))

	spent, delegated := c.Payment(shared.Address, bob.Address, 2), c.Payment(shared.Address, bob.Address, 3)
	unsigned := spent.Unsigned(policy)
	cosigned, err := unsigned.Cosign(bob.Key)
	if err != nil {
		c.t.Fatal(err)
	}
	policy.Subsigs[0].Sig = alice.Key.Sign(slices.Concat([]byte("MsigProgram"), rekey.RekeyTo[:], program))
	logic := &txn.LogicSig{Program: program, BoundMultisig: policy}
	c.Confirm(c.Group(cosigned), c.Group(delegated.WithLogic(logic, rekey.RekeyTo)))
}

func (c *RichChain) addAssets() {
	roles := txn.Roles{Manager: alice.Address, Reserve: bob.Address, Freeze: alice.Address, Clawback: alice.Address}
	c.Asset = c.CreateAsset(alice, txn.AssetParams{
		Total:        1 << 63,
		Decimals:     2,
		Name:         "<pears>\xff",
		UnitName:     "Ü",
		URL:          "https://example.com/?a&b",
		MetadataHash: [32]byte{1},
		Roles:        roles,
	})
	c.CreateAsset(alice, txn.AssetParams{})
	gone := c.CreateAsset(alice, txn.AssetParams{Total: 1, DefaultFrozen: true, Roles: roles})
	byAlice := func(t txn.Transaction) *txn.Group { return c.Sign(alice, c.Transaction(alice, t)) }
	freeze := &txn.Freeze{Asset: c.Asset, Account: bob.Address, Frozen: true}
	c.Confirm(
		c.Transfer(bob, txn.Transfer{Asset: gone, Receiver: bob.Address}),
		c.Transfer(bob, txn.Transfer{Asset: c.Asset, Receiver: bob.Address}),
		c.Transfer(voter, txn.Transfer{Asset: c.Asset, Receiver: voter.Address}),
		c.Transfer(alice, txn.Transfer{Asset: c.Asset, Receiver: voter.Address, Amount: 300}),
		c.Transfer(alice, txn.Transfer{Asset: c.Asset, Sender: voter.Address, Receiver: bob.Address, Amount: 5}),
		c.Transfer(voter, txn.Transfer{Asset: c.Asset, Receiver: alice.Address, CloseTo: bob.Address}),
		byAlice(txn.Transaction{Type: txn.AssetFreeze, Freeze: freeze}),
		byAlice(txn.Transaction{
			Type:   txn.AssetConfig,
			Config: &txn.Config{Asset: c.Asset, Params: txn.AssetParams{Roles: roles}},
		}),
		byAlice(txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: gone}}),
	)
}

// deploy creates an application with room for every key, and funds it.
func (c *RichChain) deploy(approval []byte) base.AppID {
	c.Confirm(c.CallApps(alice, txn.Call{
		OnCompletion: txn.OptIn,
		Approval:     approval,
		Clear:        ledgertest.Program(`byte "k"; int 1; app_global_put; err`),
		GlobalSchema: txn.Schema{Uints: 4, Bytes: 30},
		LocalSchema:  txn.Schema{Uints: 2, Bytes: 1},
		ExtraPages:   1,
	}))
	var last base.AppID
	err := c.Ledger.Final().Apps(nil, 0, func(id base.AppID) bool {
		last = id
		return true
	})
	if err != nil {
		c.t.Fatal(err)
	}
	c.Confirm(c.Pay(alice, txn.AppAddress(last), 10*base.Coin))
	return last
}

func (c *RichChain) busyCall(arg string) txn.Call {
	return txn.Call{
		App:      c.App,
		Args:     [][]byte{[]byte(arg), nil},
		Accounts: []base.Address{alice.Address},
		Apps:     []base.AppID{c.Callee},
		Assets:   []base.AssetID{c.Asset},
		Boxes:    []txn.BoxRef{{Name: []byte("d")}, {Name: []byte("empty")}, {Index: 1, Name: []byte("x")}, {}},
	}
}

func (c *RichChain) addApps() {
	source := `byte "inner"; log; global CreatorAddress; byte "n"; int 1; app_local_put` + "\n"
	for _, key := range StateKeys {
		source += fmt.Sprintf("byte %q; global CreatorAddress; app_global_put\n", key)
	}
	c.Callee = c.deploy(ledgertest.Program("txn ApplicationID; bz done\n" + source + "done: int 1"))
	approval := ledgertest.Program(fmt.Sprintf(busyProgram, c.Callee, c.Asset))
	c.App = c.deploy(approval)
	join, update := c.busyCall("first"), c.busyCall("")
	join.OnCompletion = txn.OptIn
	update.OnCompletion, update.Approval, update.Clear = txn.UpdateApplication, approval, ledgertest.Program("err")
	listed := txn.Call{
		App:           c.App,
		Args:          [][]byte{nil},
		RejectVersion: 9,
		Access: []txn.Resource{
			{Address: alice.Address},
			{App: c.Callee},
			{Asset: c.Asset},
			{Holding: txn.HoldingRef{Asset: 3}},
			{Holding: txn.HoldingRef{Address: 1, Asset: 3}},
			{Locals: txn.LocalsRef{Address: 1, App: 2}},
			{Box: txn.BoxRef{Name: []byte("d")}},
			{Box: txn.BoxRef{Name: []byte("empty")}},
			{Box: txn.BoxRef{Index: 2, Name: []byte("x")}},
			{},
		},
	}
	c.Confirm(c.CallApps(bob, join), c.CallApps(alice, update), c.CallApps(bob, listed))
	gone := c.Deploy(bob, "")
	c.Confirm(c.CallApps(bob, txn.Call{App: gone, OnCompletion: txn.DeleteApplication}))
}

// addRegistrations leaves alice with every field that an account can have.
func (c *RichChain) addRegistrations() {
	register := func(u ledgertest.User, keys *txn.Registration) txn.Transaction {
		t := c.Transaction(u, txn.Transaction{Type: txn.KeyReg})
		t.Keys = keys
		return t
	}
	online := register(alice, &txn.Registration{
		VoteKey:       alice.Key.Public(),
		SelectionKey:  sig.VRFPublicKey(bob.Key.Public()),
		StateProofKey: [64]byte{3},
		First:         1,
		Last:          1 << 20,
		Dilution:      100,
	})
	online.RekeyTo = bob.Address
	never := register(bob, &txn.Registration{NonParticipating: true})
	c.Confirm(c.Sign(alice, online), c.Sign(bob, register(bob, nil)), c.Sign(bob, never))
}

func (c *RichChain) addFalcon() {
	u := ledgertest.NewFalconUser(0, false)
	c.Confirm(c.Pay(bob, u.Address, base.Coin))
	c.Confirm(
		c.Group(u.Sign(c.FalconPayment(u.Address, bob.Address, 1))),
		c.Group(u.Delegate(c.FalconPayment(u.Address, bob.Address, 2), ledgertest.Program("int 1"))),
	)
}

func (c *RichChain) addTrials() {
	unsigned := c.Payment(alice.Address, bob.Address, 1)
	c.Trials = []*txn.Group{
		c.CallApps(bob, c.busyCall("named")),
		c.CallApps(bob, txn.Call{App: c.App, Args: [][]byte{{1}}}),
		c.CallApps(bob, c.busyCall(""), c.busyCall(strings.Repeat("too long", 20))),
		c.CallApps(bob, txn.Call{App: c.App, OnCompletion: txn.ClearState}),
		c.Delegate(bob, 1, ledgertest.Program("arg 0; len; !"), nil),
		c.Group(unsigned.Unsigned(nil)),
	}
}
