package pool_test

import (
	"encoding/binary"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

var loadAccounts = flag.Int("accounts", 1000, "the number of accounts among which BenchmarkLoad pays")

func cpuTime(who int) time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(who, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// load drives payments through the pool, the ledger and a store on disk, without signature checks.
type load struct {
	*ledgertest.Chain
	b      *testing.B
	pool   *pool.Pool
	making time.Duration // CPU time that went into making payments.
}

// numbered spreads addresses evenly, and in order, which makes them quick to write.
func numbered(i int) base.Address {
	address := base.Address(base.Hash("account", binary.BigEndian.AppendUint64(nil, uint64(i))))
	binary.BigEndian.PutUint64(address[:], math.MaxUint64/uint64(*loadAccounts)*uint64(i))
	return address
}

// fund writes the accounts straight into the store, and fills the ledger's cache with some.
func (l *load) fund() {
	w, value := l.Store.NewBulk(), (&ledger.Account{Balance: 1000 * base.Coin}).Append(nil)
	for i := range *loadAccounts {
		address := numbered(i)
		w.Set(store.Accounts.Key(address[:]), value)
	}
	l.must(w.Flush())
	l.Reopen()
	for i := range min(*loadAccounts, 1_500_000) {
		l.Account(numbered(i))
	}
}

func (l *load) diskBytes() (size int64) {
	files, err := os.ReadDir(ledgertest.Dir)
	l.must(err)
	for _, file := range files {
		if info, err := file.Info(); err == nil { // Otherwise a compaction has removed it.
			size += info.Size()
		}
	}
	return size
}

func (l *load) must(err error) {
	if err != nil {
		l.b.Fatal(err)
	}
}

// groups makes n payments, in groups of 16, that pass for verified.
func (l *load) groups(n int, payment func() txn.Transaction) (groups []*txn.Group) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start := cpuTime(syscall.RUSAGE_THREAD)
	var txns [txn.MaxGroupSize]txn.Transaction
	var signed [txn.MaxGroupSize]txn.Signed
	for ; n > 0; n -= len(txns) {
		size := min(n, len(txns))
		for i := range size {
			txns[i] = payment()
		}
		txn.AssignGroup(txns[:size])
		for i := range size {
			signed[i] = txn.Signed{Transaction: txns[i], Sig: sig.Signature{1}}
		}
		g, err := txn.NewGroup(signed[:size])
		l.must(err)
		g.MarkVerified()
		groups = append(groups, g)
	}
	l.making += cpuTime(syscall.RUSAGE_THREAD) - start
	return groups
}

// run confirms n payments. Half of each block waits through a round, as under load.
func (l *load) run(n int, payment func() txn.Transaction) {
	const half = 4096
	offer := func() {
		for _, g := range l.groups(min(n, half), payment) {
			submit(l.b, l.pool, g)
		}
		n -= min(n, half)
	}
	for n > 0 || l.pool.Len() > 0 {
		offer()
		parent := l.Ledger.Final()
		l.pool.Rebase(parent)
		k := l.pool.Front().Propose(parent.Draft())
		k.Proposer = l.Proposer
		head, err := l.Ledger.Apply(k)
		l.must(err)
		l.must(l.Store.SaveBlock(k))
		offer()
		l.pool.Rebase(head)
		l.must(l.Ledger.Commit(head.Tip().Hash, nil))
	}
}

// BenchmarkLoad reports the CPU time of a payment between two random accounts, with all background
// work, and then the memory, the disk and the times of a restart and of a checkpoint.
func BenchmarkLoad(b *testing.B) {
	b.Chdir(b.TempDir())
	g := ledgertest.Genesis(1)
	g.Params.CheckpointInterval = 1000
	l := &load{Chain: ledgertest.Open(b, g, vfs.Default), b: b}
	l.fund()
	l.pool = pool.New(l.Ledger, pool.Config{})

	random := rand.New(rand.NewPCG(1, 1))
	start, diskBefore := cpuTime(syscall.RUSAGE_SELF)-l.making, l.diskBytes()
	const payments = 100_000
	for b.Loop() {
		l.run(payments, func() txn.Transaction {
			return l.Payment(numbered(random.IntN(*loadAccounts)), numbered(random.IntN(*loadAccounts)), 1)
		})
	}
	total := float64(b.N * payments)
	b.ReportMetric(float64(cpuTime(syscall.RUSAGE_SELF)-l.making-start)/total, "cpu-ns/payment")
	b.ReportMetric(float64(l.diskBytes()-diskBefore)/total, "disk-B/payment")
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc>>20), "live-MB")
	status, err := os.ReadFile("/proc/self/status")
	l.must(err)
	peak, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	l.must(err)
	b.ReportMetric(float64(peak>>10), "peak-MB")

	l.pool = nil
	began, cpuBefore := time.Now(), cpuTime(syscall.RUSAGE_SELF)
	l.Reopen()
	b.ReportMetric(float64(time.Since(began).Milliseconds()), "restart-ms")
	b.ReportMetric(float64((cpuTime(syscall.RUSAGE_SELF) - cpuBefore).Milliseconds()), "restart-cpu-ms")

	for (l.Ledger.Final().Round()+1)%g.Params.CheckpointInterval != 0 {
		l.Commit()
	}
	cpuBefore = cpuTime(syscall.RUSAGE_SELF)
	l.Commit()
	for written := false; !written; time.Sleep(10 * time.Millisecond) {
		written, err = l.Store.View(store.Manifests.At(l.Ledger.Final().Round()), func([]byte) error { return nil })
		l.must(err)
	}
	b.ReportMetric(float64((cpuTime(syscall.RUSAGE_SELF) - cpuBefore).Milliseconds()), "checkpoint-cpu-ms")
}
