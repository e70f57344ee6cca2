package ledgertest

import (
	"math"
	"math/rand/v2"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// Traffic makes random groups of every kind among a few accounts. Many break a rule of money.
// All pass Group.CheckForm, and are marked as verified although they bear no real signature.
type Traffic struct {
	// Genesis has a look-back of 3 and a checkpoint every 8 rounds.
	Genesis   *genesis.Genesis
	Addresses []base.Address

	// AssetShare is how many in 10 transactions concern assets, where the rules have them.
	AssetShare int
	// AppShare is the same for applications, among the rest.
	AppShare int

	random   *rand.Rand
	required txn.Requirements
	made     []*txn.Group
	assets   []base.AssetID
	looked   books.Counter // Up to where assets is complete.
}

// NewTraffic returns traffic for a new network. Its Genesis may be changed until the first group is made.
func NewTraffic(random *rand.Rand, permissioned bool) *Traffic {
	t := &Traffic{Genesis: Genesis(5), AssetShare: 4, random: random}
	t.Genesis.Params.Lookback, t.Genesis.Params.CheckpointInterval = 3, 8
	t.Genesis.Alloc[1].Keys = &genesis.Keys{Vote: sig.PublicKey{2}, Selection: sig.VRFPublicKey{2}, First: 1, Last: 12}
	for i := range 8 {
		t.Addresses = append(t.Addresses, NewUser(i).Address)
	}
	if permissioned {
		t.Genesis.Authority = t.Addresses[2]
	}
	return t
}

// Address returns one of the accounts.
func (t *Traffic) Address() base.Address { return t.Addresses[t.random.IntN(len(t.Addresses))] }

func (t *Traffic) oneIn(n int) bool { return t.random.IntN(n) == 0 }

func (t *Traffic) rounds(below int) base.Round { return base.Round(t.random.IntN(below)) }

// Next returns a group for the block after state. Now and then it is one that it returned before.
func (t *Traffic) Next(state eval.Source) *txn.Group {
	if g := t.Genesis; t.made == nil {
		t.required = txn.Requirements{GenesisHash: g.Hash(), MinFee: g.Params.MinFee, MaxValidity: g.Params.MaxValidity}
	} else if t.oneIn(8) {
		return t.made[len(t.made)-1-t.random.IntN(min(len(t.made), 100))]
	}
	if g := t.notice(state); g != nil {
		return g
	}
	for {
		txns := make([]txn.Transaction, max(1, t.random.IntN(7)-3))
		for i := range txns {
			txns[i] = t.transaction(state)
		}
		if len(txns) > 1 {
			txns[0].Fee, txns[1].Fee = txns[0].Fee+txns[1].Fee, 0
			txn.AssignGroup(txns)
		}
		signed := make([]txn.Signed, len(txns))
		for i := range txns {
			sender, _ := state.Account(txns[i].Sender)
			signed[i] = txn.Signed{Transaction: txns[i], Sig: sig.Signature{1}, AuthAddr: sender.AuthAddr}
		}
		if g, err := txn.NewGroup(signed); err == nil && g.Check(t.required) == nil {
			g.MarkVerified()
			t.made = append(t.made, g)
			return g
		}
	}
}

// notice returns, now and then, one from an account that has keys.
func (t *Traffic) notice(state eval.Source) *txn.Group {
	if !state.Agenda().HasNotices() || !t.oneIn(4) {
		return nil
	}
	voter := t.Address()
	a, _ := state.Account(voter)
	if a.Registered() == nil {
		return nil
	}
	const approve = txn.NoticeApprove + "min_balance=99999"
	n := []txn.Notice{txn.NoticePresent, txn.NoticePresent, txn.NoticeWithdraw, approve}[t.random.IntN(4)]
	signed := txn.Signed{
		Transaction: n.Transaction(voter, state.Round(), t.required.GenesisHash),
		Sig:         sig.Signature{1},
		AuthAddr:    base.Address(a.Registered().Selection),
	}
	g, _ := txn.NewGroup([]txn.Signed{signed}) // It has nothing that could fail.
	g.MarkVerified()
	t.made = append(t.made, g)
	return g
}

func (t *Traffic) transaction(state eval.Source) txn.Transaction {
	now := state.Round() + 1
	x := txn.Transaction{
		Type: txn.Pay, Sender: t.Address(), Fee: t.required.MinFee, GenesisHash: t.required.GenesisHash,
		FirstValid: (now + 1).Back(t.rounds(12)), LastValid: now - 1 + t.rounds(20),
		Note: codec.AppendCount(nil, len(t.made)),
	}
	if state.Agenda().HasAssets() && t.random.IntN(10) < t.AssetShare {
		return t.asset(state, x)
	}
	if t.AppShare > 0 && state.Agenda().HasPrograms() && t.random.IntN(10) < t.AppShare {
		return t.app(state, x)
	}
	if t.oneIn(5) {
		x.Lease = txn.Lease{byte(1 + t.random.IntN(2))}
	}
	if t.oneIn(10) {
		x.RekeyTo = t.Address()
	}
	if t.oneIn(5) {
		x.Type, x.Keys = txn.KeyReg, t.registration(now)
		return x
	}
	sender, _ := state.Account(x.Sender)
	least, all := t.Genesis.Params.MinBalance, sender.Balance-min(sender.Balance, x.Fee)
	amounts := []base.Amount{
		0, 1, least - 1, least, all / 2, all / 3, all / 7, all - min(all, least), all, all + 1, math.MaxUint64 - x.Fee,
	}
	x.Receiver, x.Amount = t.Address(), amounts[t.random.IntN(len(amounts))]
	if t.oneIn(12) {
		x.CloseTo = t.Address()
	}
	if x.Sender == t.Genesis.Authority || t.oneIn(20) {
		notes := []string{string(member.Admit), string(member.Remove), string(member.Admit) + " "}
		x.Note = []byte(notes[t.random.IntN(len(notes))])
	}
	return x
}

func (t *Traffic) registration(now base.Round) *txn.Registration {
	switch {
	case t.oneIn(25):
		return &txn.Registration{NonParticipating: true}
	case t.oneIn(4):
		return nil
	}
	first := (now + t.rounds(12)).Back(5)
	return &txn.Registration{
		VoteKey:      sig.PublicKey{3, byte(now)},
		SelectionKey: sig.VRFPublicKey{3},
		First:        first,
		Last:         first + t.rounds(30),
	}
}

// Valid returns at most n groups that make a valid block after state.
func (t *Traffic) Valid(state eval.Source, n int) (groups []*txn.Group) {
	e, err := eval.NewEvaluator(books.ConstantsOf(t.Genesis), state)
	for ; err == nil && n > 0; n-- {
		if g := t.Next(state); e.Add(g) == nil {
			groups = append(groups, g)
		}
	}
	return groups
}
