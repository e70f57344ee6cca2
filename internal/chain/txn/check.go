package txn

import (
	"errors"
	"fmt"
	"math/bits"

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
	if limit := LogicBytes * g.Len(); int(g.needs.logicBytes) > limit {
		return fmt.Errorf("txgroup had %d bytes of LogicSigs, more than the available pool of %d bytes",
			g.needs.logicBytes, limit)
	}
	var fees base.Amount
	for i := range g.Entries {
		s := &g.Entries[i]
		err := s.check(g.Terms(s), &required)
		if err == nil && g.faulty && g.Terms(s).partial {
			err = g.Txn(i).CheckFields()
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

// Surplus returns what a group that has passed CheckFees pays beyond its due. Inner transactions draw on it.
func (g *Group) Surplus(minFee base.Amount) (fees base.Amount) {
	for i := range g.Entries {
		fees += g.Entries[i].Fee
	}
	least, _ := LeastFee(minFee, g.Len(), int(g.needs.longNotes))
	return fees - least
}

// CheckFees refuses a group that pays less than minFee for each member. It must have passed CheckForm.
func (g *Group) CheckFees(minFee base.Amount) error {
	var fees base.Amount
	for i := range g.Entries {
		fees += g.Entries[i].Fee
	}
	least, fits := LeastFee(minFee, g.Len(), int(g.needs.longNotes))
	switch {
	case fits && fees >= least:
		return nil
	case g.needs.longNotes > 0:
		return fmt.Errorf("txgroup with %d fees is less than the minimum of %d, with %d bytes of notes beyond %d each",
			fees, least, g.needs.longNotes, MaxNoteBytes)
	}
	return fmt.Errorf("txgroup with %d fees is less than the minimum of %d × %d", fees, g.Len(), minFee)
}

// noteBytesPerFee is how many bytes of long notes cost as much as a transaction.
const noteBytesPerFee = 10_000

// LongNoteBytes returns the bytes by which t's note exceeds what the least fee covers.
func (t *Transaction) LongNoteBytes() int { return max(0, len(t.Note)-MaxNoteBytes) }

// Usage is a price in millionths of the least fee.
type Usage uint64

// Usage returns what t adds to the fees that its group owes.
func (t *Transaction) Usage() Usage {
	const whole = 1_000_000
	return whole + whole/noteBytesPerFee*Usage(t.LongNoteBytes())
}

// LeastFee returns what a number of transactions must pay, if their notes exceed MaxNoteBytes by so much in all.
func LeastFee(minFee base.Amount, txns, longNotes int) (least base.Amount, fits bool) {
	hi, lo := bits.Mul64(uint64(minFee), uint64(txns*noteBytesPerFee+longNotes))
	if hi >= noteBytesPerFee {
		return 0, false
	}
	fee, rest := bits.Div64(hi, lo, noteBytesPerFee)
	return base.Amount(fee).Add(base.Amount(min(rest, 1)))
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
