package notices

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
)

// CheckEviction returns why this node cannot approve evicting a voter, or take that back; or nil.
func (s *Sender) CheckEviction(target base.Address, withdraw bool) error {
	_, err := s.evicters(target, withdraw)
	return refuse.Wrong.Mark(err)
}

// ApproveEviction has every other voter of this node approve evicting one, or take that back.
// It returns once that is final.
func (s *Sender) ApproveEviction(ctx context.Context, target base.Address, withdraw bool) error {
	keys, err := s.evicters(target, withdraw)
	if err != nil {
		return refuse.Wrong.Mark(err)
	}
	seen := s.Ledger.Final()
	notice := txn.NoticeEvict.About(target)
	if withdraw {
		notice = txn.NoticeSpare.About(target)
	}
	return s.insist(ctx, keys, notice, func(voter base.Address, final *ledger.State) (bool, error) {
		approval, has := final.Agenda().EvictionBy(voter, target)
		account, err := final.Account(target)
		switch {
		case err != nil:
			return false, err
		case withdraw && account.Evicted():
			return false, tooLateToSpare(target)
		case withdraw:
			return !has, nil
		case account.Keys == nil || has && approval.Round >= seen.Round():
			return true, nil
		}
		return false, checkSameVoters(voter, seen, final)
	})
}

func tooLateToSpare(target base.Address) error {
	return fmt.Errorf("%s is evicted already, and returns by registering again", target)
}

// checkSameVoters keeps a node from sending an approval again once somebody is out whom its operator had counted on.
func checkSameVoters(voter base.Address, seen, now *ledger.State) error {
	for _, address := range now.Agenda().Suspended {
		before, err := seen.Account(address)
		if err != nil {
			return err
		}
		after, err := now.Account(address)
		if err != nil {
			return err
		}
		_, approved := seen.Agenda().EvictionBy(voter, address)
		if after.Suspended() && !before.Suspended() && !approved {
			return fmt.Errorf("%s has left the vote meanwhile: run the command again, to see who would remain", address)
		}
	}
	return nil
}

// evicters returns the keys of this node that can approve an eviction, or take that back.
func (s *Sender) evicters(target base.Address, withdraw bool) ([]keyring.Info, error) {
	final := s.Ledger.Final()
	if agenda := final.Agenda(); !agenda.Rules().Evictions {
		return nil, fmt.Errorf("rules version %d has no evictions: see `allot upgrade status`", agenda.Version)
	}
	account, err := final.Account(target)
	if err != nil {
		return nil, err
	}
	switch {
	case account.Evicted() && withdraw:
		return nil, tooLateToSpare(target)
	case account.Evicted():
		return nil, nil // The others were enough.
	case account.Keys == nil:
		return nil, fmt.Errorf("%s is no voter", target)
	}
	keys, err := s.approvers(final)
	if err != nil {
		return nil, err
	}
	keys = slices.DeleteFunc(keys, func(k keyring.Info) bool { return k.Address == target })
	if len(keys) == 0 {
		return nil, errors.New("that is this node's own voter, who leaves with `allot voting offline`")
	}
	return keys, nil
}
