package health

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Restart is a way to go on without some voters, as far as one node knows it.
type Restart struct {
	Round   base.Round    `json:"round"`
	Hash    base.Digest   `json:"hash"`
	Version rules.Version `json:"rules_version"`
	// Remembering is the most of the stake that stays with keys that remember, as far as the signatures so far show.
	Remembering float64 `json:"remembering_share"`
	// MayDrop is why it may drop confirmed blocks, if it may.
	MayDrop string   `json:"may_drop,omitempty"`
	Staying []Signer `json:"staying"`
	Without []Signer `json:"without"`
	Consent bool     `json:"consent"` // Of this node's operator.
	Done    bool     `json:"done"`    // It is on this node's chain.
}

// Signer is a voter before a restart.
type Signer struct {
	Address base.Address `json:"address"`
	Name    string       `json:"name,omitempty"`
	Share   float64      `json:"share"`
	Signed  bool         `json:"signed"`
	NewKey  bool         `json:"new_key,omitempty"`
	// Forgets is set if their keys cannot tell which blocks they have helped to confirm.
	Forgets bool `json:"forgets,omitempty"`
}

// MayDrop returns the refusal of a restart that may drop confirmed blocks, for a reason.
func MayDrop(reason string) error {
	return fmt.Errorf("it may drop confirmed payments: %s; only if those are lost for good, add --give-up", reason)
}

// Label returns the voter's name, or else their address.
func (s Signer) Label() string { return cmp.Or(s.Name, s.Address.String()) }

// Awaited names those who have yet to sign.
func (r *Restart) Awaited() string {
	return labels(slices.DeleteFunc(slices.Clone(r.Staying), func(s Signer) bool { return s.Signed }))
}

// Warnings tells an operator who has consented about voters whose keys on their node cannot sign.
func (r *Restart) Warnings(keys []Key) (warnings []string) {
	for _, s := range r.Staying {
		mightSign := func(k Key) bool { return k.Account == s.Address && k.State != Standby }
		if r.Consent && !s.Signed && slices.ContainsFunc(keys, mightSign) {
			warnings = append(warnings, fmt.Sprintf("This node has not signed the restart for %s, "+
				"which takes the key that they registered last. "+
				"If that is on another machine, run `allot restart` there too. If it is lost, use --new-key.",
				s.Label()))
		}
	}
	return warnings
}

// IsComplete reports whether all who stay have signed.
func (r *Restart) IsComplete() bool { return r.Awaited() == "" }

// Share returns the part of the stake that stays.
func (r *Restart) Share() (share float64) {
	for _, s := range r.Staying {
		share += s.Share
	}
	return share
}

// After returns r with the signatures that came since.
// The shares stay, as a node that has restarted no longer knows them.
func (r Restart) After(since Restart, done bool) Restart {
	r.Consent, r.Done = since.Consent, done
	for i := range r.Staying {
		r.Staying[i].Signed = done || since.Staying[i].Signed
	}
	return r
}

func labels(list []Signer) string {
	var names []string
	for _, s := range list[:min(len(list), maxNamed)] {
		names = append(names, s.Label())
	}
	if len(list) > maxNamed {
		names = append(names, fmt.Sprintf("and %d more", len(list)-maxNamed))
	}
	return strings.Join(names, ", ")
}

func (r *Restart) explain() string {
	switch {
	case !r.Consent && r.MayDrop != "":
		return fmt.Sprintf("Stopped before round %d, in which %s, with %s of the stake, restarted the network as %s. "+
			"Anyone can do that, and this one may drop confirmed payments, so ask the operators whom you trust. "+
			"If they confirm the hash and give those up, run `allot restart --follow %[4]s --give-up`.",
			r.Round, labels(r.Staying), Percent(r.Share()), r.Hash)
	case !r.Consent:
		return fmt.Sprintf("Stopped before round %d, in which %s, with %s of the stake, restarted the network as %s. "+
			"Anyone can do that, so ask the operators whom you trust. "+
			"If they confirm the hash, run `allot restart --follow %[4]s`.",
			r.Round, labels(r.Staying), Percent(r.Share()), r.Hash)
	case r.IsComplete() && r.MayDrop != "":
		return fmt.Sprintf("All have signed the restart in round %d, but %v. "+
			"The command is `allot restart --follow %s --give-up`.", r.Round, MayDrop(r.MayDrop), r.Hash)
	case r.IsComplete():
		return fmt.Sprintf("Restarting in round %d as %s.", r.Round, r.Hash)
	}
	return fmt.Sprintf("Waiting to restart in round %d as %s, "+
		"until these have run `allot restart` and got the same hash: %s.", r.Round, r.Hash, r.Awaited())
}
