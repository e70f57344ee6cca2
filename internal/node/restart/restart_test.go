package restart_test

import (
	"errors"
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
		{rival: forged, ours: 0.4, theirs: 0.2},
		{rival: cut, ours: 0.4},
		{rival: alone, there: []int{3}, ours: 0.4, theirs: 0.4, stops: true},
		{rival: alone, there: []int{1}, ours: 0.2, theirs: 0.4, stops: true},
	} {
		there := map[base.Address]bool{}
		for _, address := range addresses(c.there...) {
			there[address] = true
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

func TestABackingHoldsOnlyForItsRestartAndItsNonce(t *testing.T) {
	n := newNetwork(t, 40, 30, 30)
	own, rival, nonce := n.signed(0), n.signed(1), base.Digest{1}
	n.carryOut(own)
	s := n.scale(own)
	backing := func(r *block.Restart, signer int) block.Backing {
		return block.Backing{Voter: voter(2).Address, Signature: voter(signer).Key.Sign(block.BackingMessage(r.Hash(), nonce))}
	}
	got := []bool{
		s.Backs(backing(rival, 2), rival, nonce), s.Backs(backing(rival, 2), rival, base.Digest{2}),
		s.Backs(backing(own, 2), rival, nonce), s.Backs(backing(rival, 1), rival, nonce),
	}
	if !slices.Equal(got, []bool{true, false, false, false}) {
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
	if n.must(err); !record.Follows(first) {
		t.Fatal("a consent of version 1 is lost")
	}
	rival := config.TrustedBlock{Round: 1, Hash: base.Digest{1}}
	n.must(errors.Join(record.Dispute(rival), record.Agree(second, restart.FollowIfSafe, 0, 64)))
	record, err = restart.Load(dir)
	n.must(err)
	if _, disputed := record.Disputed(); !disputed || record.Follows(first) || record.Follows(second) || !record.Awaited(0, 1) {
		t.Errorf("the stances are %q, %q and %q", record.On(rival), record.On(restart.NameOf(first)), record.On(restart.NameOf(second)))
	}
	n.must(record.Keep())
	if _, disputed := record.Disputed(); disputed || record.On(rival) != restart.Dismissed {
		t.Errorf("the rival is %q", record.On(rival))
	}
}
