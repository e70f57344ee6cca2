package voter

import (
	"slices"

	"golang.org/x/time/rate"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/activity"
)

const (
	// QuietRounds is how long a voter goes uncounted before their late votes are looked at.
	QuietRounds = 4
	// overheardPerSecond bounds the signatures that this costs, whatever peers send.
	overheardPerSecond = 20
)

// overhearer keeps a distant voter from seeming silent. The machine never verifies a vote that
// comes after the quorum, and theirs may all do.
type overhearer struct {
	ledger   *ledger.Ledger
	activity *activity.Recorder
	budget   *rate.Limiter
	verifier *ephemeral.Verifier
}

func newOverhearer(c Config) overhearer {
	return overhearer{
		ledger:   c.Ledger,
		activity: c.Activity,
		budget:   rate.NewLimiter(overheardPerSecond, overheardPerSecond),
		verifier: ephemeral.NewVerifier(c.Ledger.GenesisHash(), c.Engine),
	}
}

// overhear looks at every round's vote of an account that has one of the given keys, since a standby acts on silence.
func (o overhearer) overhear(m agreement.Message, keys []keyring.Info) {
	if len(m.Votes) == 0 {
		return
	}
	v, final := m.Votes[0], o.ledger.Final().Tip()
	heard, _ := o.activity.LastHeard(v.Voter)
	if !slices.ContainsFunc(keys, func(k keyring.Info) bool { return k.Address == v.Voter }) {
		heard.Round += QuietRounds
	}
	if v.Round <= heard.Round || v.Round < final.Round || v.Round > final.Round+1 || !o.budget.Allow() {
		return
	}
	voter, known := o.ledger.Stakes(final.Hash, v.Round).Voter(v.Voter)
	claim := ephemeral.Claim{
		Master:    voter.Keys.Vote,
		Slot:      v.Slot,
		Message:   v.Message(o.ledger.GenesisHash()),
		Signature: v.Signature,
	}
	if known && o.verifier.VerifyDoubtful(claim) {
		o.activity.Overheard(v)
	}
}
