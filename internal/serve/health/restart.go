package health

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

// Restart is a way to go on without some voters, as far as one node knows it.
type Restart struct {
	Round   base.Round  `json:"round"`
	Hash    base.Digest `json:"hash"`
	Staying []Signer    `json:"staying"`
	Without []Signer    `json:"without"`
	Consent bool        `json:"consent"` // Of this node's operator.
	Done    bool        `json:"done"`    // It is on this node's chain.
}

// Signer is a voter before a restart.
type Signer struct {
	Address base.Address `json:"address"`
	Name    string       `json:"name,omitempty"`
	Share   float64      `json:"share"`
	Signed  bool         `json:"signed"`
	NewKey  bool         `json:"new_key,omitempty"`
}

// Label returns the voter's name, or else their address.
func (s Signer) Label() string { return cmp.Or(s.Name, s.Address.String()) }

// Awaited names those who have yet to sign.
func (r *Restart) Awaited() string {
	return labels(slices.DeleteFunc(slices.Clone(r.Staying), func(s Signer) bool { return s.Signed }))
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

// After returns r with the signatures that came since. The shares stay, as a node that has restarted no longer knows them.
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
	case !r.Consent:
		return fmt.Sprintf("Stopped before round %d, in which %s, with %s of the stake, restarted the network as %s. Anyone can do that, "+
			"so ask the operators whom you trust. If they confirm the hash, run `allot restart --follow %[4]s`.", r.Round, labels(r.Staying), Percent(r.Share()), r.Hash)
	case r.IsComplete():
		return fmt.Sprintf("Restarting in round %d as %s.", r.Round, r.Hash)
	}
	return fmt.Sprintf("Waiting to restart in round %d as %s, until these have run `allot restart` and got the same hash: %s.", r.Round, r.Hash, r.Awaited())
}
