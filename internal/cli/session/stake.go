package session

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/sortition"
)

// CheckStake refuses transactions after which too little stake would vote, unless they are forced,
// and warns of those after which one failure would do it.
func (s *Session) CheckStake(txns ...txn.Transaction) error {
	status, err := client.Get[health.Status](s.Cmd.Context(), s.Node, "/allot/v1/status")
	// Only a node of Allot that follows a running network can tell.
	if known := err == nil && status.Condition == health.Ready && status.Outlook.Total > 0; !known {
		return nil
	}
	before := status.Outlook
	after := before
	for i := range txns {
		after = s.moveStake(after, &txns[i], status.Authority)
	}
	if err := after.CheckQuorum(); err != nil && after.Voting < before.Voting {
		if !s.force {
			return fmt.Errorf("nothing was sent, since after this %s; --force does it all the same",
				textfile.Printable(err.Error()))
		}
		fmt.Fprintf(s.Cmd.ErrOrStderr(), "WARNING: after this %s\n", textfile.Printable(err.Error()))
		return nil
	}
	was, fragile := before.Indispensable()
	if v, is := after.Indispensable(); is && (!fragile || v.Address != was.Address && v.Share > was.Share+0.01) {
		fmt.Fprintf(s.Cmd.ErrOrStderr(),
			"WARNING: after this, one failure would stall the network: it could not do without %s (%s).\n",
			textfile.Printable(v.Label()), health.Percent(v.Share))
	}
	return nil
}

func (s *Session) moveStake(o health.Outlook, t *txn.Transaction, authority base.Address) health.Outlook {
	credit := func(to base.Address, amount base.Amount) {
		if stake := o.Stake(to); stake > 0 {
			o = o.With(to, stake+sortition.Stake(amount))
		}
	}
	order, _ := member.ParseOrder(t.Note) // The node refuses one that is malformed.
	switch stake := o.Stake(t.Sender); {
	case t.IsAboutStandby():
	case t.Type == txn.KeyReg && !t.Keys.Online():
		return o.With(t.Sender, 0)
	case t.Sender == authority && order.Verb == member.Remove:
		return o.With(t.Receiver, 0)
	case !authority.IsZero(): // Money does not vote.
	case t.Type == txn.KeyReg && stake == 0:
		account, _ := s.Node.Account(s.Cmd.Context(), t.Sender) // Sending will report a node that does not answer.
		return o.With(t.Sender, sortition.Stake(account.Amount))
	case !t.CloseTo.IsZero():
		account, _ := s.Node.Account(s.Cmd.Context(), t.Sender)
		o = o.With(t.Sender, 0)
		credit(t.Receiver, t.Amount)
		credit(t.CloseTo, account.Amount-min(account.Amount, t.Amount))
	default:
		o = o.With(t.Sender, stake-min(stake, sortition.Stake(t.Amount)))
		credit(t.Receiver, t.Amount)
	}
	return o
}
