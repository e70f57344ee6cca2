package txn

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Requirements are what a network demands of every transaction.
type Requirements struct {
	GenesisID   string
	GenesisHash base.Digest
	MinFee      base.Amount
	// MaxValidity is the most by which LastValid may exceed FirstValid.
	MaxValidity base.Round
}

// Check applies every rule that needs neither the ledger nor a signature.
func (g *Group) Check(required Requirements) error {
	if err := g.CheckForm(required); err != nil {
		return err
	}
	return g.CheckFees(required.MinFee)
}

// CheckForm is Check without the least fee, which a network can change.
func (g *Group) CheckForm(required Requirements) error {
	if limit := LogicBytes * g.Len(); g.needs.logicArgBytes > limit {
		return fmt.Errorf("txgroup had %d bytes of LogicSig args, more than the available size pool of %d bytes",
			g.needs.logicArgBytes, limit)
	}
	var fees base.Amount
	for i := range g.Entries {
		s := &g.Entries[i]
		err := s.check(g.Terms(s), &required)
		if err == nil && g.faulty && g.Terms(s).partial {
			err = g.Txn(i).checkParts()
		}
		if err != nil {
			return fmt.Errorf("transaction %s: %w", s.ID, err)
		}
		for j := range i {
			if other := &g.Entries[j].ID; other[0] == s.ID[0] && *other == s.ID {
				return fmt.Errorf("transaction %s occurs twice in its group", s.ID)
			}
		}
		var ok bool
		if fees, ok = fees.Add(s.Fee); !ok {
			return errors.New("the group's fees overflow")
		}
	}
	return nil
}

func (t *Entry) check(terms *Terms, required *Requirements) error {
	_, fits := t.Amount.Add(t.Fee)
	switch {
	case terms.genesisHash != required.GenesisHash:
		return fmt.Errorf("it is for another network: its genesis hash %s does not match %s",
			terms.genesisHash, required.GenesisHash)
	case terms.genesisID != "" && terms.genesisID != required.GenesisID:
		return fmt.Errorf("it is for another network: its genesis ID %q does not match %q",
			terms.genesisID, required.GenesisID)
	case t.Sender.IsZero():
		return errors.New("it has no sender")
	case t.LastValid < t.FirstValid:
		return fmt.Errorf("invalid range: its last valid round %d is before its first, %d", t.LastValid, t.FirstValid)
	case t.LastValid-t.FirstValid > required.MaxValidity:
		return fmt.Errorf("window size excessive: rounds %d--%d are more than %d apart",
			t.FirstValid, t.LastValid, required.MaxValidity)
	case !fits:
		return fmt.Errorf("overspend: its amount %d and fee %d overflow", t.Amount, t.Fee)
	case terms.CloseTo == t.Sender:
		return errors.New("it cannot close an account to its sender")
	case t.Units != 0 && terms.Asset == 0:
		return errNoAsset
	case terms.Keys != nil:
		return terms.Keys.check(t.FirstValid)
	}
	return nil
}

// checkParts is CheckFields, and the size of a logic signature.
func (s *Signed) checkParts() error {
	if s.Logic != nil && len(s.Logic.Program) > MaxLogicBytes {
		return fmt.Errorf("LogicSig.Logic too long. max size is %d bytes", MaxLogicBytes)
	}
	return s.CheckFields()
}

// CheckFields applies the rules for the fields of assets and of calls, which need no ledger.
func (t *Transaction) CheckFields() error {
	switch {
	case t.Config != nil:
		return t.Config.Params.Check()
	case t.Freeze != nil:
		return t.Freeze.check()
	case t.Call != nil:
		return t.Call.check()
	}
	return t.Transfer.check()
}

func (r *Registration) check(firstValid base.Round) error {
	switch {
	case *r == Registration{NonParticipating: true}:
		return nil
	case r.NonParticipating:
		return errors.New("it registers keys and also marks the account as not participating")
	case r.VoteKey == sig.PublicKey{} || r.SelectionKey == sig.VRFPublicKey{}:
		return errors.New("going online takes both a vote key and a selection key, " +
			"and going offline takes no key field")
	case r.Last < r.First:
		return fmt.Errorf("its keys' last round %d is before their first, %d", r.Last, r.First)
	case r.Last < max(firstValid, 1):
		return fmt.Errorf("its keys expire in round %d, before it can be confirmed", r.Last)
	}
	return nil
}
