package governance

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Append encodes a. That of the genesis takes no bytes, so checkpoints of rules version 1 do not hold it.
func (a *Agenda) Append(b []byte) []byte {
	if !a.changed {
		return b
	}
	b = append(b, byte(a.Version))
	b = a.Params.AppendChangeable(b)
	b = codec.AppendBlob(b, []byte(a.Scheduled.Change))
	b = codec.Append64(b, a.Scheduled.Round)
	b = codec.Append64(b, a.Since)
	b = codec.Append64(b, a.Rest)
	b = codec.AppendCount(b, len(a.Restarts))
	for _, r := range a.Restarts {
		b = codec.Append64(b, r)
	}
	b = codec.AppendCount(b, len(a.Suspended))
	for i := range a.Suspended {
		b = append(b, a.Suspended[i][:]...)
	}
	b = codec.AppendCount(b, len(a.Approvals))
	for _, p := range a.Approvals {
		b = append(b, p.Voter[:]...)
		b = codec.AppendBlob(b, []byte(p.Change))
		b = codec.Append64(b, p.Round)
	}
	if a.Begun == 0 { // Checkpoints of rules version 2 hash only so much.
		return b
	}
	b = append(b, byte(a.Begun))
	b = append(b, a.LastRestart[:]...)
	b = codec.AppendCount(b, len(a.Absent))
	for _, v := range a.Absent {
		b = append(b, v.Voter[:]...)
		b = codec.Append64(b, v.Round)
	}
	b = codec.Append64(b, a.LastEviction)
	b = append(codec.Append64(b, a.Hurry), a.HurriesFor[:]...)
	b = codec.AppendCount(b, len(a.Evictions))
	for _, p := range a.Evictions {
		b = append(b, p.Target[:]...)
		b = append(b, p.Voter[:]...)
		b = codec.Append64(b, p.Round)
	}
	return b
}

// ReadAgenda decodes what Append wrote, given the genesis's parameters.
func ReadAgenda(r *codec.Reader, first genesis.Params) *Agenda {
	a := &Agenda{changed: true}
	a.Version = rules.Version(r.Byte())
	a.Params = first.ReadChangeable(r)
	a.Scheduled.Change = genesis.Change(r.Blob(genesis.MaxChangeBytes))
	a.Scheduled.Round = base.Round(r.Uint64())
	a.Since = base.Round(r.Uint64())
	a.Rest = base.Round(r.Uint64())
	for range r.Count(MaxRestarts, 8) {
		a.Restarts = append(a.Restarts, base.Round(r.Uint64()))
	}
	for range r.Count(maxListed, 32) {
		a.Suspended = append(a.Suspended, base.Address(r.Take(32)))
	}
	for range r.Count(maxApprovals, 32+4+8) {
		var p Approval
		r.Fill(p.Voter[:])
		p.Change = genesis.Change(r.Blob(genesis.MaxChangeBytes))
		p.Round = base.Round(r.Uint64())
		a.Approvals = append(a.Approvals, p)
	}
	if r.Len() == 0 {
		return a
	}
	a.Begun = rules.Version(r.Byte())
	r.Fill(a.LastRestart[:])
	for range r.Count(maxListed, 32+8) {
		var v Absence
		r.Fill(v.Voter[:])
		v.Round = base.Round(r.Uint64())
		a.Absent = append(a.Absent, v)
	}
	a.LastEviction = base.Round(r.Uint64())
	a.Hurry = base.Round(r.Uint64())
	r.Fill(a.HurriesFor[:])
	for range r.Count(maxEvictions, 32+32+8) {
		var p Eviction
		r.Fill(p.Target[:])
		r.Fill(p.Voter[:])
		p.Round = base.Round(r.Uint64())
		a.Evictions = append(a.Evictions, p)
	}
	return a
}
