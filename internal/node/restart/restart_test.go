package restart_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/restart"
)

const lookback = 4

// network has voters whose selection keys are their spending keys.
type network struct {
	*testing.T
	*ledgertest.Chain
}

func voter(i int) ledgertest.User { return ledgertest.NewUser(i) }

func addresses(voters ...int) (list []base.Address) {
	for _, i := range voters {
		list = append(list, voter(i).Address)
	}
	slices.SortFunc(list, base.Address.Compare)
	return list
}

func newNetwork(t *testing.T, percents ...base.Amount) network {
	g := ledgertest.Genesis(len(percents))
	g.Params.Lookback = lookback
	for i, percent := range percents {
		g.Alloc[i].Amount = percent * 1_000_000 * base.Coin
		g.Alloc[i].Keys = &genesis.Keys{Vote: sig.PublicKey{byte(i + 1)}, Selection: sig.VRFPublicKey(voter(i).Address), Last: genesis.LastRound}
	}
	return network{t, ledgertest.New(t, g)}
}

func (n network) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

// signed returns the restart after the last final block in which some voters stay, signed by them all.
func (n network) signed(voters ...int) *block.Restart {
	r := block.NewRestart(n.Ledger.Final().Tip(), addresses(voters...), nil)
	for _, i := range voters {
		r = r.With(voter(i).Address, voter(i).Key.Sign(r.Message()))
	}
	return r
}

func (n network) carryOut(r *block.Restart) {
	n.must(n.Ledger.CommitRestart(r))
	n.must(n.Ledger.Resume())
}

func (n network) scale(own *block.Restart) *restart.Scale {
	s, err := restart.NewScale(n.Context(), n.Ledger, own)
	n.must(err)
	return s
}

func (n network) wantWeights(w restart.Weights, err error, ours, theirs float64, stops bool) {
	n.Helper()
	if err != nil || math.Abs(w.Ours-ours) > 1e-6 || math.Abs(w.Theirs-theirs) > 1e-6 || w.Outweighed() != stops {
		n.Errorf("got %+v, which stops: %t; want %v against %v: %v", w, w.Outweighed(), ours, theirs, err)
	}
}

func TestItTakesOver31PercentInEveryTableThatCouldConfirmABlock(t *testing.T) {
	n := newNetwork(t, 31, 1, 68)
	enough := func(w restart.Witnesses, voters ...int) bool {
		_, enough := w.Remembering(addresses(voters...))
		return enough
	}
	if w := restart.WitnessesAfter(n.Ledger, n.Ledger.Final()); enough(w, 0) || !enough(w, 0, 1) {
		t.Error("31% is enough, or 32% is not")
	}

	// Block 1 takes stake from those who stay, and weighs round 5.
	n.Commit(n.Pay(voter(0), voter(2).Address, 2_000_000*base.Coin))
	n.Commit()
	if !enough(restart.WitnessesAfter(n.Ledger, n.Ledger.Final()), 0, 1) {
		t.Error("a restart in round 3 is judged by round 5")
	}
	n.Commit()
	if enough(restart.WitnessesAfter(n.Ledger, n.Ledger.Final()), 0, 1) {
		t.Error("a restart in round 4 is not judged by round 5")
	}

	// Block 4 is a gate. Its own round has the first table, in which those who stay are too few.
	n = newNetwork(t, 30, 70)
	n.Commit(n.Pay(voter(1), voter(0).Address, 20_000_000*base.Coin))
	n.Commit()
	n.Commit()
	if gate := n.Apply(n.Ledger.Final()); enough(restart.WitnessesAfter(n.Ledger, gate), 0) {
		t.Error("the others could still settle the gate on a rival")
	}
	n.Commit()
	if !enough(restart.WitnessesAfter(n.Ledger, n.Ledger.Final()), 0) {
		t.Error("half of the stake is not enough after a final gate")
	}
}

func TestOnlyTheOriginalOfTheKeyInTheTableRemembers(t *testing.T) {
	n := newNetwork(t, 50, 50)
	w, inTable := restart.WitnessesAfter(n.Ledger, n.Ledger.Final()), *n.Ledger.Genesis().Alloc[0].Keys
	for name, c := range map[string]struct {
		key  keyring.Info
		want block.Memory
	}{
		"the original":   {keyring.Info{Public: inTable, Next: base.Slot{Round: 1, Step: 9}}, block.Remembers},
		"another key":    {keyring.Info{Public: genesis.Keys{Vote: sig.PublicKey{9}}}, block.Forgets},
		"a held copy":    {keyring.Info{Public: inTable, Guard: keyring.Guard{State: keyring.Held, Since: 1}}, block.Forgets},
		"a resumed copy": {keyring.Info{Public: inTable, Guard: keyring.Guard{Since: 1}}, block.Forgets},
		"past the round": {keyring.Info{Public: inTable, Next: base.Slot{Round: 2, Step: 1}}, block.Forgets},
	} {
		if got := w.MemoryOf(voter(0).Address, []keyring.Info{c.key}); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestARivalStopsALedgerOnlyWithAsMuchOfTheOldStake(t *testing.T) {
	n := newNetwork(t, 20, 20, 20, 20, 20)
	own, half, more, alone, abandoned := n.signed(0, 1), n.signed(2, 3), n.signed(2, 3, 4), n.signed(4), n.signed(0, 1, 4)
	forged, cut := block.NewRestart(n.Ledger.Final().Tip(), more.Stay, nil), n.signed(2, 3, 4)
	for _, address := range forged.Stay {
		forged = forged.With(address, voter(4).Key.Sign(forged.Message()))
	}
	cut.Stay, cut.Signatures = cut.Stay[:2], cut.Signatures[:2]
	n.carryOut(own)
	s := n.scale(own)
	for _, c := range []struct {
		rival        *block.Restart
		there        []int
		ours, theirs float64
		stops        bool
	}{
		{rival: half, ours: 0.4, theirs: 0.4, stops: true},
		{rival: more, ours: 0.4, theirs: 0.6, stops: true},
		{rival: alone, ours: 0.4, theirs: 0.2},
		{rival: abandoned, ours: 0.4, theirs: 0.2},
		{rival: forged, ours: 0.4},
		{rival: cut, ours: 0.4},
		{rival: alone, there: []int{3}, ours: 0.4, theirs: 0.4, stops: true},
		{rival: alone, there: []int{1}, ours: 0.2, theirs: 0.4, stops: true},
	} {
		there := map[base.Address]restart.Answer{}
		for _, address := range addresses(c.there...) {
			there[address] = restart.FromVoter
		}
		w, err := s.AgainstRestart(c.rival, there)
		n.wantWeights(w, err, c.ours, c.theirs, c.stops)
	}
	w, err := s.AgainstOldChain()
	n.wantWeights(w, err, 0.4, 0.69, true)

	n.Commit(n.Notice(voter(2).Address, txn.NoticePresent), n.Notice(voter(3).Address, txn.NoticePresent))
	w, err = n.scale(own).AgainstRestart(more, nil)
	n.wantWeights(w, err, 0.8, 0.2, false)
	w, err = n.scale(own).AgainstOldChain()
	n.wantWeights(w, err, 0.8, 0.69, false)
}

// Nodes hand the signatures of an open restart to anybody who asks.
func TestAStrangerCannotCompleteARestartThatWasAbandoned(t *testing.T) {
	n := newNetwork(t, 40, 45, 15)
	own, open := n.signed(0), block.NewRestart(n.Ledger.Final().Tip(), addresses(1, 2), nil)
	open = open.With(voter(1).Address, voter(1).Key.Sign(open.Message()))
	n.carryOut(own)
	for name, rival := range map[string]*block.Restart{
		"forged":    open.With(voter(2).Address, sig.Signature{}),
		"outsider":  open.With(voter(7).Address, voter(7).Key.Sign(open.Message())),
		"duplicate": {Block: open.Block, Stay: open.Stay, Signatures: slices.Repeat(open.Signatures, 2)},
	} {
		if w, err := n.scale(own).AgainstRestart(rival, nil); err != nil || w.Theirs != 0 {
			t.Errorf("%s: got %+v: %v", name, w, err)
		}
	}
	// This ledger may not know a signer's key, so those who say that they are there still count.
	w, err := n.scale(own).AgainstRestart(open.With(voter(2).Address, sig.Signature{}), map[base.Address]restart.Answer{voter(1).Address: restart.FromVoter})
	n.wantWeights(w, err, 0.4, 0.45, true)
}

func TestABackingHoldsOnlyForItsRestartAndItsNonce(t *testing.T) {
	n := newNetwork(t, 40, 30, 30)
	own, rival, nonce := n.signed(0), n.signed(1), base.Digest{1}
	n.carryOut(own)
	s := n.scale(own)
	backing := func(r *block.Restart, signer int) block.Backing {
		return block.Backing{Voter: voter(2).Address, Signature: voter(signer).Key.Sign(block.BackingMessage(r.Hash(), nonce))}
	}
	got := []restart.Answer{
		s.Backs(backing(rival, 2), rival, nonce), s.Backs(backing(rival, 2), rival, base.Digest{2}),
		s.Backs(backing(own, 2), rival, nonce), s.Backs(backing(rival, 1), rival, nonce),
	}
	if !slices.Equal(got, []restart.Answer{restart.FromVoter, restart.NoAnswer, restart.NoAnswer, restart.NoAnswer}) {
		t.Error(got)
	}
}

func TestARivalsNewKeyCountsOnlyIfItsOwnerRegisteredIt(t *testing.T) {
	for registrar, theirs := range map[int]float64{1: 0.6, 7: 0} {
		n, newKey := newNetwork(t, 40, 60), voter(7)
		x := n.Payment(voter(1).Address, base.Address{}, 0)
		x.Type, x.Keys = txn.KeyReg, &txn.Registration{VoteKey: sig.PublicKey{9}, SelectionKey: sig.VRFPublicKey(newKey.Address), Last: genesis.LastRound}
		own, rival := n.signed(0), block.NewRestart(n.Ledger.Final().Tip(), addresses(1), block.Payset{n.Sign(voter(registrar), x)})
		rival = rival.WithForgetful(voter(1).Address, newKey.Key.Sign(rival.ForgetfulMessage()))
		n.carryOut(own)
		w, err := n.scale(own).AgainstRestart(rival, nil)
		n.wantWeights(w, err, 0.4, theirs, theirs > 0)
	}
}

func TestTheRecordReadsEveryVersionAndKeepsItsStances(t *testing.T) {
	n, dir := newNetwork(t, 50, 50), config.Dir(t.TempDir())
	first, second := n.signed(0), n.signed(1)
	load := func(text string) (*restart.Record, error) {
		n.must(os.WriteFile(dir.ConsentFile(), []byte(text), 0o600))
		return restart.Load(dir)
	}
	for text, cause := range map[string]string{
		"1:" + first.Hash().String(): "does not begin with", "allot restart consent 3": "version 3",
		"allot restart consent 2\n1:" + first.Hash().String() + " maybe": "is not follow",
	} {
		if _, err := load(text); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
	record, err := load(fmt.Sprintf("allot restart consent 1\r\n\r\n 1:%s \r\n", first.Hash()))
	n.must(err)
	if !record.Follows(first) {
		t.Fatal("a consent of version 1 is lost")
	}
	n.must(record.Agree(second, restart.FollowIfSafe, 0, 64))
	record, err = restart.Load(dir)
	n.must(err)
	if record.On(first) != restart.Undecided || record.On(second) != restart.FollowIfSafe || !record.Awaited(0, 1) {
		t.Errorf("the stances are %q and %q", record.On(first), record.On(second))
	}
}

func TestOnlyAHeavierRivalUndoesTheOperatorsChoice(t *testing.T) {
	n, dir := newNetwork(t, 50, 50), config.Dir(t.TempDir())
	own := n.signed(0)
	for _, c := range []struct {
		share float64
		stops bool
	}{{0.25, true}, {0.25, false}, {0.1, false}, {0.5, true}, {0.5, false}} {
		record, err := restart.Load(dir)
		n.must(err)
		stops, err := record.Dispute(own, c.share)
		n.must(err)
		record, err = restart.Load(dir)
		n.must(err)
		if stops != c.stops || record.IsDisputed() != c.stops {
			t.Fatalf("a rival of %v stops the node: %t, and after a new start: %t", c.share, stops, record.IsDisputed())
		}
		n.must(record.Keep())
	}
}

// With a fifth of the stake in accounts of less than one vote, 68% reach the threshold in about one step of twelve.
func TestSmallHoldersWhoAreLeftOutRaiseTheShareThatMustRemember(t *testing.T) {
	for staying, want := range map[base.Amount]bool{32: false, 37: true} {
		g := newNetwork(t, staying, 80-staying).Ledger.Genesis()
		for i := range 4000 {
			address := base.Address{1, byte(i >> 8), byte(i)}
			g.Alloc = append(g.Alloc, genesis.Allocation{Address: address, Amount: 5000 * base.Coin, Keys: g.Alloc[1].Keys})
		}
		l := ledgertest.New(t, g).Ledger
		if _, enough := restart.WitnessesAfter(l, l.Final()).Remembering(addresses(0)); enough != want {
			t.Errorf("%d%% is enough: %t", staying, enough)
		}
	}
}

// standBy registers a user's key as a voter's standby.
func (n network) standBy(i int, key ledgertest.User) {
	x := n.Payment(voter(i).Address, base.Address{}, 0)
	x.Type, x.Note = txn.KeyReg, []byte(txn.NoteStandby)
	x.Keys = &txn.Registration{VoteKey: sig.PublicKey{9}, SelectionKey: sig.VRFPublicKey(key.Address), Last: genesis.LastRound}
	n.Commit(n.Sign(voter(i), x))
}

// takeOver has a standby claim, wait and take over.
func (n network) takeOver(i int, key ledgertest.User) {
	send := func(notice txn.Notice) {
		x := notice.Transaction(voter(i).Address, n.Ledger.Final().Round(), n.Ledger.GenesisHash())
		x.Lease = txn.Lease(n.Ledger.Final().Agenda().LastRestart)
		n.Commit(n.Sign(key, x))
	}
	send(txn.NoticeClaim)
	for range governance.AnswerRounds {
		n.Commit()
	}
	send(txn.NoticeTakeOver)
}

// meet weighs a rival as a node does whose peers there answer with some keys, by voter.
func (n network) meet(own, rival *block.Restart, keys map[int]ledgertest.User) restart.Weights {
	s, nonce, there := n.scale(own), base.Digest{1}, map[base.Address]restart.Answer{}
	for i, key := range keys {
		b := block.Backing{Voter: voter(i).Address, Signature: key.Key.Sign(block.BackingMessage(rival.Hash(), nonce))}
		there[b.Voter] = s.Backs(b, rival, nonce)
	}
	w, err := s.AgainstRestart(rival, there)
	n.must(err)
	return w
}

// twoLedgers has voter 0 restart one ledger and voter 1 another, on which the standby of voter 2 then takes over.
func twoLedgers(t *testing.T, standby ledgertest.User, staying []int, percents ...base.Amount) (
	nets [2]network, restarts [2]*block.Restart,
) {
	for i, stay := range [][]int{staying, {1}} {
		nets[i] = newNetwork(t, percents...)
		nets[i].standBy(2, standby)
		restarts[i] = nets[i].signed(stay...)
		nets[i].carryOut(restarts[i])
	}
	nets[1].takeOver(2, standby)
	return nets, restarts
}

func TestAVoterWhoseStandbyIsOnARivalCountsForIt(t *testing.T) {
	standby := voter(7)
	nets, restarts := twoLedgers(t, standby, []int{0}, 35, 33, 32)
	first := nets[0].meet(restarts[0], restarts[1], map[int]ledgertest.User{1: voter(1), 2: standby})
	nets[0].wantWeights(first, nil, 0.35, 0.65, true)
	second := nets[1].meet(restarts[1], restarts[0], map[int]ledgertest.User{0: voter(0)})
	nets[1].wantWeights(second, nil, 0.65, 0.35, false)
}

// The first node has signed one restart, and only the standby is with the other.
func TestAVoterWithANodeOnEachLedgerDoesNotKeepBothGoing(t *testing.T) {
	standby := voter(7)
	nets, restarts := twoLedgers(t, standby, []int{0, 2}, 34, 34, 32)
	first := nets[0].meet(restarts[0], restarts[1], map[int]ledgertest.User{1: voter(1), 2: standby})
	nets[0].wantWeights(first, nil, 0.66, 0.34, false)
	for _, answering := range []map[int]ledgertest.User{{0: voter(0), 2: voter(2)}, {0: voter(0)}} {
		second := nets[1].meet(restarts[1], restarts[0], answering)
		nets[1].wantWeights(second, nil, 0.34, 0.66, true)
	}
}

func TestAStandbyDoesNotOutweighAnOldChainOnWhichItsVoterMayBe(t *testing.T) {
	n, standby := newNetwork(t, 25, 25, 50), voter(7)
	n.standBy(2, standby)
	own := n.signed(0)
	n.carryOut(own)
	n.takeOver(2, standby)
	w, err := n.scale(own).AgainstOldChain()
	n.wantWeights(w, err, 0.25, 0.75, true)
	n.takeOver(2, voter(2)) // The first node has come over too.
	w, err = n.scale(own).AgainstOldChain()
	n.wantWeights(w, err, 0.75, 0.69, false)
}
