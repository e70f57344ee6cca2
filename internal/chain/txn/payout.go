package txn

import (
	"bytes"
	"encoding/hex"
	"fmt"
)

// seriesTag begins the lease of a payout's payment.
const seriesTag = "pay3"

// Series is the first half of the lease of every payment that a payer makes under one label, by which a node
// finds them again. Zero stands for the payouts of journal versions 1 and 2, whose leases are random.
type Series [16]byte

// NewSeries returns the series that a hash of the payer and the label stands for.
func NewSeries(hash []byte) Series { return Series(append([]byte(seriesTag), hash...)) }

// ParseSeries reads what String writes.
func ParseSeries(text string) (Series, error) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(Series{}) {
		return Series{}, fmt.Errorf("%.40q is not %d bytes in hex", text, len(Series{}))
	}
	return Series(raw), nil
}

func (s Series) String() string { return hex.EncodeToString(s[:]) }

// Series returns that of an entry which has the form of a payout's payment: it moves something, under a lease,
// and lacks the genesis ID that SDKs and all other commands set.
func (g *Group) Series(e *Entry) (series Series, isPayout bool) {
	terms := g.Terms(e)
	if terms.Lease.IsZero() || terms.genesisID != "" || terms.partial || e.Amount == 0 && e.Units == 0 {
		return Series{}, false
	}
	if bytes.HasPrefix(terms.Lease[:], []byte(seriesTag)) {
		return Series(terms.Lease[:len(series)]), true
	}
	return Series{}, true
}

// IsPayoutRow reports whether an entry is a payout's payment whose lease names its label and its row.
func (g *Group) IsPayoutRow(e *Entry) bool {
	series, _ := g.Series(e)
	return series != Series{}
}

// CancellingLease returns the lease that keeps out a payout's group while its payer holds it: the group's ID.
// The lease of a row would do too, but would keep that row out of every other group as well.
func (g *Group) CancellingLease() (lease Lease, isPayout bool) {
	if !g.IsPayoutRow(&g.Entries[0]) {
		return Lease{}, false
	}
	lease = Lease(g.Txn(0).Group)
	return lease, !lease.IsZero()
}
