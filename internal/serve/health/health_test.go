package health

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/sortition"
)

// turnoutOf has voters a, b, c and so on with the given stakes, of whom those in heard have voted.
func turnoutOf(heard string, stakes ...sortition.Stake) Turnout {
	var voters []ledger.Voter
	var total sortition.Stake
	names := map[base.Address]string{}
	for i, stake := range stakes {
		address := base.Address{'a' + byte(i)}
		voters, total, names[address] = append(voters, ledger.Voter{Address: address, Stake: stake}), total+stake, string(address[:1])
	}
	return CountTurnout(genesis.LAN(2), slices.Values(voters), total, names, Hearing{Round: 9, Last: func(a base.Address) (activity.Heard, bool) {
		if strings.Contains(heard, names[a]) {
			return activity.Heard{Round: 9}, true
		}
		return activity.Heard{Round: 8}, true
	}})
}

func TestTheSummarySaysWhatIsWrong(t *testing.T) {
	for want, s := range map[string]Status{
		"Stalled in round 9: 50% of stake is voting and 69% is needed. Silent: d (30%), b (20%).": {Condition: Stalled, Peers: 1, Turnout: turnoutOf("ac", 25e3, 20e3, 25e3, 30e3, 1)},
		"33.3% of members are voting":                   {Condition: Stalled, Peers: 1, Authority: base.Address{1}, Turnout: turnoutOf("a", 1, 1, 1)},
		"j (5%), k (5%) and 9 more.":                    {Condition: Stalled, Peers: 1, Turnout: turnoutOf("a", slices.Repeat([]sortition.Stake{1}, 20)...)},
		"has no peers":                                  {Condition: Stalled, Turnout: turnoutOf("a", 1, 1)},
		"Round 9 is late":                               {Condition: Stalled, Peers: 1, Turnout: turnoutOf("ab", 1, 1)},
		"at round 8 of 5000, with about 1m30s left":     {Condition: CatchingUp, CatchUp: &CatchUp{5000, 90}},
		"final. 75% of stake is voting and 69% is need": {Condition: Ready, Turnout: turnoutOf("abc", 1, 1, 1, 1)},
	} {
		s.Final, s.Round = 8, 9
		if !strings.Contains(s.Explain(), want) {
			t.Errorf("%q lacks %q", s.Explain(), want)
		}
	}
}

func TestLeavingIsRefusedIfTheRestAreTooFew(t *testing.T) {
	turnout := turnoutOf("abc", 1e4, 1e4, 1e4, 1e4)
	outlook := NewOutlook(turnout.Needed, 4e4, turnout.Voters)
	for who, want := range map[byte]string{'a': "66.7% would be voting", 'd': "<nil>", 'z': "<nil>"} {
		if err := new(outlook.With(base.Address{who}, 0)).CheckQuorum(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%c: got %v, want %q", who, err, want)
		}
	}
}

func TestAStatusWarnsWhenOneMoreFailureWouldStall(t *testing.T) {
	for _, c := range []struct {
		turnout   Turnout
		withSpare bool
		want      string
	}{
		{turnoutOf("abcd", 1, 1, 1, 1), true, "[]"},
		{turnoutOf("abc", 1, 1, 1, 1), true, "cannot do without a (25%). Silent: d (25%)."},
		{turnoutOf("abc", 1, 1, 1), true, "cannot do without a (33.3%)"},
		{turnoutOf("abc", 1, 1, 1), false, "[]"},
		{turnoutOf("abcdefgh", slices.Repeat([]sortition.Stake{1}, 9)...), true, "[]"},
	} {
		if got := fmt.Sprint((&Status{Turnout: c.turnout}).Forecast(c.withSpare)); !strings.Contains(got, c.want) {
			t.Errorf("%s lacks %q", got, c.want)
		}
	}
}

func TestAKeyWarnsLongBeforeItExpires(t *testing.T) {
	const day = base.Round(24 * time.Hour / (100 * time.Millisecond))
	for _, c := range []struct {
		last, final base.Round
		warns       bool
	}{
		{365 * day, 334 * day, false}, {365 * day, 336 * day, true},
		{3000, 1999, false}, {3000, 2000, true},
		{genesis.LastRound, 0, false}, {genesis.LastRound, genesis.LastRound / 4 * 3, false},
	} {
		k := keyring.Info{Public: genesis.Keys{Last: c.last}}
		if got := Warning(&k, Voting, c.final, 0, genesis.FastPace); strings.Contains(got, "expires in") != c.warns {
			t.Errorf("%+v: %q", c, got)
		}
	}
}

func TestASnapshotsProgressIsSaidInWords(t *testing.T) {
	for want, progress := range map[string]Snapshot{
		"Asking peers for the trusted block 90 and its snapshot.":                 {},
		"Fetching the snapshot of round 80: 3 of 7 chunks, with about 1m1s left.": {80, 7, 3},
		"Installing the snapshot of round 80.":                                    {80, 7, 7},
	} {
		s := Status{Condition: CatchingUp, Peers: 1, CatchUp: &CatchUp{90, 61}, Snapshot: &progress}
		if got := s.Explain(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
