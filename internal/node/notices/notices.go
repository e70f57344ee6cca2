// Package notices sends the free transactions by which a node's voters show that they are there, and approve
// changes and evictions, and by which a standby takes over.
package notices

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Readiness is how far the node is with the network.
type Readiness interface {
	Ready() error
	InStep() bool
	LastHeard(voter base.Address) base.Round
}

// Config is what a Sender works with.
type Config struct {
	Dir    config.Dir
	Ledger *ledger.Ledger
	Log    *slog.Logger
	// Keys returns the node's voting keys.
	Keys func() []keyring.Info
	// Submit offers a group to the pool and to peers, and IsPending reports whether it is still in the pool.
	Submit    func(*txn.Group) error
	IsPending func(*txn.Group) bool
	Disputed  func() bool
	Readiness
}

// Sender is safe for concurrent use.
type Sender struct {
	Config
	constants books.Constants
	choice    choice
	watches   map[base.Address]*watch // Run's own.
}

// Open reads what the operator last chose.
func Open(c Config) (*Sender, error) {
	s := &Sender{Config: c, constants: books.ConstantsOf(c.Ledger.Genesis()), watches: map[base.Address]*watch{}}
	return s, s.choice.load(c.Dir)
}

// Run sends the notices that make this node's stake count, keep it from being suspended, and approve safe rules.
func (s *Sender) Run(ctx context.Context) error {
	sent := map[base.Address]*txn.Group{}
	for {
		final := s.Ledger.Final()
		for _, k := range s.Keys() {
			notice, err := s.due(final, &k)
			if err != nil {
				return err
			}
			last := sent[k.Address]
			if notice == "" || !k.Votes() || last != nil && s.IsPending(last) || !s.InStep() {
				continue
			}
			if sent[k.Address], err = s.send(&k, notice); err != nil {
				s.Log.Debug("a notice has to wait", "account", k.Address, "reason", err)
			} else if notice.IsFromStandby() {
				s.Log.Warn("the node that votes for an account is silent, and this is its standby",
					"account", k.Address, "notice", notice)
			}
		}
		if s.Ledger.Wait(ctx, final.Round()) != nil {
			return nil //nolint:nilerr // The node is stopping, and whatever made it knows why.
		}
	}
}

// due returns the notice that a key should send without being asked, or "".
func (s *Sender) due(final *ledger.State, k *keyring.Info) (txn.Notice, error) {
	if due := s.choice.due(final.Agenda(), k.Address); due != "" && hasSay(final, k) {
		return due, nil
	}
	account, err := final.Account(k.Address)
	if err != nil {
		return "", err
	}
	if account.IsStandby(k.Public) {
		return s.standbyDue(final, k, &account), nil
	}
	_, voting := s.Ledger.Stakes(final.Tip().Hash, final.Round()+1).Voter(k.Address)
	if governance.NoticeDue(s.constants, final, &account, k.Public, voting) {
		return txn.NoticePresent, nil
	}
	return "", nil
}

func (s *Sender) send(k *keyring.Info, notice txn.Notice) (*txn.Group, error) {
	final := s.Ledger.Final()
	g, err := k.Notice(notice, final.Round(), s.Ledger.GenesisHash(), final.Agenda().LastRestart)
	if err != nil {
		return g, err
	}
	return g, s.Submit(g)
}

// hasSay reports whether a key can approve anything after a state.
func hasSay(s *ledger.State, k *keyring.Info) bool {
	v, _ := s.Stakes().Voter(k.Address)
	return k.Votes() && v.Keys.Selection == k.Public.Selection && v.Stake >= governance.LargeStake(s.Totals().Stake)
}

// approvers returns the keys of this node that have a say.
func (s *Sender) approvers(final *ledger.State) (keys []keyring.Info, err error) {
	for _, k := range s.Keys() {
		if hasSay(final, &k) {
			keys = append(keys, k)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("this node has no key that votes with at least 1/%d of the stake, so it has no say",
			governance.LargeVoters)
	}
	return keys, nil
}

// outcome reports whether the ledger has a voter's notice. Its error is the operator's to mend.
type outcome func(voter base.Address, final *ledger.State) (done bool, err error)

// insist has each key send a notice, again if need be, until the ledger has it.
func (s *Sender) insist(ctx context.Context, keys []keyring.Info, notice txn.Notice, check outcome) error {
	if s.Disputed() {
		return refuse.Untimely.Errorf("nothing was sent: %w", algod.ErrDisputed)
	}
	ctx, cancel := context.WithTimeout(ctx, web.LongestWait)
	defer cancel()
	for _, k := range keys {
		if err := s.insistWith(ctx, &k, notice, check); err != nil {
			return err
		}
	}
	s.Log.Info("the operator's notice is final", "notice", notice)
	return nil
}

func (s *Sender) insistWith(ctx context.Context, k *keyring.Info, notice txn.Notice, check outcome) error {
	var sent *txn.Group
	var refusal error
	for {
		final := s.Ledger.Final()
		if done, err := check(k.Address, final); done || err != nil {
			return refuse.Wrong.Mark(err)
		}
		if sent == nil || refusal != nil ||
			!s.IsPending(sent) && final.Round() >= sent.Entries[0].FirstValid+governance.NoticeGap {
			sent, refusal = s.send(k, notice)
		}
		if s.Ledger.Wait(ctx, final.Round()) != nil {
			return refuse.Untimely.Errorf(
				"the notice of %s is not final after %s, and may yet be (%v): see `allot status`",
				k.Address, web.LongestWait.Round(time.Second), cmp.Or(refusal, s.Ready(), ctx.Err()))
		}
	}
}
