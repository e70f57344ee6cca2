package pool_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// BenchmarkKinds reports the CPU time of a payment and of an asset transfer, from their signed bytes to the disk.
// The kinds take turns, so that whatever else the machine does slows both.
func BenchmarkKinds(b *testing.B) {
	const turn, blockGroups = 16384, 256
	b.Chdir(b.TempDir())
	l := &load{Chain: ledgertest.Open(b, ledgertest.Genesis(*loadAccounts), vfs.Default), b: b}
	users := make([]ledgertest.User, *loadAccounts)
	for i := range users {
		users[i] = ledgertest.NewUser(i)
	}
	id := l.CreateAsset(users[0], txn.AssetParams{Total: math.MaxUint64})
	var groups []*txn.Group
	for i, u := range users {
		groups = append(groups, l.Transfer(u, txn.Transfer{Asset: id, Receiver: u.Address}), l.Transfer(users[0], txn.Transfer{Asset: id, Receiver: u.Address, Amount: 1 << 30}))
		if len(groups) == 4000 || i == len(users)-1 {
			l.Commit(groups...)
			groups = nil
		}
	}
	l.pool = pool.New(l.Ledger, pool.Config{})
	random := rand.New(rand.NewPCG(1, 1))
	sign := func(kind txn.Type) (raw []byte) {
		var txns [txn.MaxGroupSize]txn.Transaction
		var from [txn.MaxGroupSize]int
		for range blockGroups {
			for i := range txns {
				from[i] = random.IntN(len(users))
				to := users[random.IntN(len(users))].Address
				txns[i] = l.Payment(users[from[i]].Address, to, 1)
				if kind == txn.AssetTransfer {
					txns[i] = l.Transaction(users[from[i]], txn.Transaction{Type: kind, Transfer: txn.Transfer{Asset: id, Receiver: to, Amount: 1}})
				}
			}
			txn.AssignGroup(txns[:])
			for i := range txns {
				raw = append(raw, txns[i].Sign(users[from[i]].Key).Raw...)
			}
		}
		return raw
	}
	spent := map[txn.Type]time.Duration{}
	for b.Loop() {
		for _, kind := range []txn.Type{txn.Pay, txn.AssetTransfer} {
			var blocks [turn / blockGroups / txn.MaxGroupSize][]byte
			for i := range blocks {
				blocks[i] = sign(kind)
			}
			start := cpuTime(syscall.RUSAGE_SELF)
			for _, raw := range blocks {
				groups, err := txn.DecodeGroups(raw, blockGroups)
				l.must(err)
				l.must(errors.Join(l.pool.Submit(groups...)...))
				l.pool.Rebase(l.Commit(l.pool.Payset(l.Ledger.Final())...))
			}
			spent[kind] += cpuTime(syscall.RUSAGE_SELF) - start
		}
	}
	for kind, cpu := range spent {
		b.ReportMetric(float64(cpu)/float64(b.N*turn), "cpu-ns/"+kind.String())
	}
}

// BenchmarkCalls reports the CPU time of a call that raises a global counter and one in its sender's box, as BenchmarkLoad does.
func BenchmarkCalls(b *testing.B) {
	const calls = 65536
	b.Chdir(b.TempDir())
	g := ledgertest.Genesis(txn.MaxGroupSize)
	g.Params.BlockDelay = 5000 // The pool must hold the work of two half blocks.
	l := &load{Chain: ledgertest.Open(b, g, vfs.Default), b: b}
	app := l.Deploy(alice, `byte "calls"; dup; app_global_get; int 1; +; app_global_put
		txn Sender; dup; box_get; pop; btoi; int 1; +; itob; box_put`)
	l.pool = pool.New(l.Ledger, pool.Config{})
	senders, turn := g.Alloc, 0
	start := cpuTime(syscall.RUSAGE_SELF)
	for b.Loop() {
		l.run(calls, func() txn.Transaction {
			turn++
			from := senders[turn%len(senders)].Address
			return l.Transaction(ledgertest.User{Address: from}, txn.Transaction{Type: txn.AppCall, Call: &txn.Call{App: app, Boxes: []txn.BoxRef{{Name: from[:]}}}})
		})
	}
	b.ReportMetric(float64(cpuTime(syscall.RUSAGE_SELF)-l.making-start)/float64(b.N*calls), "cpu-ns/call")
}
