package auditlog

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

func open(f Folder) *Log { return Open(f, slog.New(slog.DiscardHandler)) }

func newFolder(t *testing.T) Folder { return Folder(filepath.Join(t.TempDir(), "audit")) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, f Folder, wantDamaged int) []Entry {
	t.Helper()
	entries, damaged, err := f.Read()
	if err != nil || damaged != wantDamaged {
		t.Fatalf("%d lines are damaged: %v", damaged, err)
	}
	return entries
}

func TestAnActionIsOneEntryFromItsBeginning(t *testing.T) {
	f := newFolder(t)
	end, err := open(f).Begin(Operators, Entry{Action: Admin, Token: "ops", Detail: "route"})
	check(t, err)
	if got := read(t, f, 0); len(got) != 1 || got[0].Outcome != Begun {
		t.Errorf("while it runs: %+v", got)
	}
	end(OK, "route\n"+`{"action":"forged"}`)
	if got := read(t, f, 0); len(got) != 1 || got[0].Outcome != OK || !strings.HasSuffix(got[0].Detail, `"forged"}`) {
		t.Errorf("afterwards: %+v", got)
	}
}

func TestAFloodIsCountedAndHidesNothing(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		const minutes, perMinute = 3, 10_000
		f := newFolder(t)
		l := open(f)
		check(t, l.Add(Operators, Entry{Action: Admin, Token: "ops", Outcome: OK}))
		for range minutes {
			for i := range perMinute {
				l.Note(Entry{Action: Refused, Remote: fmt.Sprint("host", i), Outcome: "unknown token"})
				l.Note(Entry{Action: Refused, Token: "busy", Remote: fmt.Sprint("host", i), Outcome: "over its rate"})
			}
			l.Note(Entry{Action: Refused, Token: "busy", Remote: "thief", Outcome: "revoked"})
			time.Sleep(window + time.Second)
		}
		entries, counts := read(t, f, 0), map[string]uint64{}
		for _, e := range entries {
			counts[e.Token+" "+e.Outcome] += max(e.Count, 1)
			if e.Outcome == "revoked" && e.Remote != "thief" {
				t.Errorf("the address is lost: %+v", e)
			}
		}
		want := map[string]uint64{
			"ops ok": 1, "busy revoked": minutes, " unknown token": minutes * perMinute, "busy over its rate": minutes * perMinute,
		}
		if fmt.Sprint(counts) != fmt.Sprint(want) || len(entries) > 30*minutes {
			t.Errorf("%d entries count %v", len(entries), counts)
		}
	})
}

func TestAPartStaysInItsRoomAndKeepsItsLatestEntries(t *testing.T) {
	const writers, each = 4, 100
	f, small := newFolder(t), Part{name: Strangers.name, fileBytes: 16 << 10}
	check(t, open(f).Add(Operators, Entry{Action: Admin}))
	var all sync.WaitGroup
	for w := range writers {
		all.Go(func() {
			l := open(f) // As another process would.
			for i := range each {
				if err := l.Add(small, Entry{Action: Refused, Token: fmt.Sprint(w), Count: uint64(i + 1)}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	entries, last := read(t, f, 0), map[string]uint64{}
	if entries[0].Action != Admin || len(entries) > writers*each || len(entries) < each {
		t.Fatalf("%d entries, from %+v", len(entries), entries[0])
	}
	for _, e := range entries[1:] {
		if before := last[e.Token]; before > 0 && e.Count != before+1 {
			t.Errorf("writer %s: %d follows %d", e.Token, e.Count, before)
		}
		last[e.Token] = e.Count
	}
	for _, name := range []string{small.newer(), small.older()} {
		if info, err := os.Stat(f.path(name)); err != nil || info.Size() > small.fileBytes {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

func TestATornLineSpoilsNoOther(t *testing.T) {
	f := newFolder(t)
	l := open(f)
	check(t, l.Add(Operators, Entry{Action: Admin}))
	check(t, l.Add(Operators, Entry{Action: Export}))
	info, err := os.Stat(f.path(Operators.newer()))
	check(t, err)
	check(t, os.Truncate(f.path(Operators.newer()), info.Size()-5))
	check(t, l.Add(Operators, Entry{Action: Backup}))
	if got := read(t, f, 1); len(got) != 2 || got[1].Action != Backup {
		t.Errorf("got %+v", got)
	}
}
