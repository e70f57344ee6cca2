package tokens

import (
	"errors"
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

func newFile(t *testing.T) File { return File(filepath.Join(t.TempDir(), "tokens.json")) }

func watch(f File) *Set { return Watch(f, slog.New(slog.DiscardHandler)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, f File, text []byte) {
	if err := os.WriteFile(string(f), text, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestATokensLife(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		f := newFile(t)
		s := watch(f)
		expect := func(secret, name string, want error) {
			t.Helper()
			time.Sleep(Delay)
			if token, err := s.Find(secret); !errors.Is(err, want) || name != "" && token.Name != name {
				t.Fatalf("got %+v and %v, want %s and %v", token, err, name, want)
			}
		}
		shop := must(f.Add(Terms{Name: "shop", Scope: Send}))
		brief := must(f.Add(Terms{Name: "brief", Scope: Read, Expires: time.Now().Add(time.Hour)}))
		expect(shop, "shop", nil)
		expect(brief, "brief", nil)
		text := string(must(os.ReadFile(string(f))))
		if strings.Contains(text, shop) {
			t.Error("the file has the secret")
		}
		expect(string(must(hashOf(shop).MarshalText())), "", ErrUnknown)
		if _, err := f.Add(Terms{Name: "SHOP", Scope: Read}); err == nil {
			t.Error("a name was given twice")
		}
		time.Sleep(time.Hour)
		expect(brief, "brief", ErrExpired)
		must(f.Revoke("shop"))
		successor := must(f.Add(Terms{Name: "shop", Scope: Read}))
		expect(shop, "shop", ErrRevoked)
		expect(successor, "shop", nil)
	})
}

func TestCommandsAtOnceLoseNoToken(t *testing.T) {
	f, secrets := newFile(t), make([]string, 16)
	var all sync.WaitGroup
	for i := range secrets {
		all.Go(func() { secrets[i] = must(f.Add(Terms{Name: fmt.Sprint("app", i), Scope: Read})) })
	}
	all.Wait()
	s := watch(f)
	for i, secret := range secrets {
		if _, err := s.Find(secret); err != nil {
			t.Errorf("token %d: %v", i, err)
		}
	}
}

func TestADamagedFileAdmitsNobodyAndIsNotOverwritten(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		f := newFile(t)
		secret := must(f.Add(Terms{Name: "shop", Scope: Send}))
		s, good := watch(f), string(must(os.ReadFile(string(f))))
		for _, bad := range []string{
			"",
			good[:len(good)/2],
			strings.Replace(good, `"send"`, `"all"`, 1),
			strings.Replace(good, `"scope": "send",`, "", 1),
			strings.Replace(good, `"scope"`, `"revokd": "2030-01-01T00:00:00Z", "scope"`, 1),
			strings.Replace(good, `"shop"`, `"admin.token"`, 1),
			strings.Replace(good, `"version": 1`, `"version": 2`, 1),
			good + strings.Repeat(" ", MaxFileBytes),
		} {
			write(t, f, []byte(bad))
			for range 2 { // The second reading finds the same text.
				time.Sleep(Delay)
				if _, err := s.Find(secret); !errors.Is(err, ErrUnreadable) || !strings.Contains(s.Err().Error(), string(f)) {
					t.Errorf("%.200s: %v, %v", bad, err, s.Err())
				}
			}
			if _, err := f.Add(Terms{Name: "other", Scope: Read}); err == nil {
				t.Errorf("%.200s was overwritten", bad)
			}
			write(t, f, []byte("\ufeff"+strings.ReplaceAll(good, "\n", "\r\n")))
			time.Sleep(Delay)
			if _, err := s.Find(secret); err != nil {
				t.Error("once mended:", err)
			}
		}
	})
}

func TestAChangeToTheFileRefillsNoRate(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		f := newFile(t)
		secret := must(f.Add(Terms{Name: "shop", Scope: Send, Rate: Rate{Requests: 2, Per: time.Minute}}))
		s := watch(f)
		if first, second := must(s.Find(secret)).Spend(), must(s.Find(secret)).Spend(); first+second != 0 {
			t.Fatal("refused within its rate")
		}
		must(f.Add(Terms{Name: "other", Scope: Read}))
		time.Sleep(10 * time.Second)
		wait := must(s.Find(secret)).Spend()
		if wait.Round(time.Second) != 20*time.Second {
			t.Fatal("told to wait", wait)
		}
		time.Sleep(wait + time.Millisecond)
		if wait := must(s.Find(secret)).Spend(); wait != 0 {
			t.Error("having waited, told to wait", wait)
		}
	})
}

func TestAFullFileIsWithinItsLimit(t *testing.T) {
	f, now := newFile(t), time.Now()
	records := make([]Record, MaxTokens+maxRevoked)
	for i := range records {
		name := fmt.Sprintf("%040d", i)
		terms := Terms{Name: name, Scope: Admin, Rate: Rate{maxRateRequests, time.Hour}, Made: now, Expires: now}
		if i < maxRevoked {
			terms.Revoked = now
		}
		records[i] = Record{Terms: terms, Hash: hashOf(name)}
	}
	write(t, f, encode(records))
	if _, err := f.Add(Terms{Name: "more", Scope: Read}); !strings.Contains(fmt.Sprint(err), "at most 1000") {
		t.Error("one too many:", err)
	}
	must(f.Revoke(records[maxRevoked].Name))
	if left := must(f.Load()); len(left) != len(records)-1 || left[0].Name != records[1].Name {
		t.Errorf("%d are left, from %s", len(left), left[0].Name)
	}
}

func TestALinkedFileStaysLinked(t *testing.T) {
	mounted, link := newFile(t), newFile(t)
	must(mounted.Add(Terms{Name: "a", Scope: Read}))
	if err := os.Symlink(string(mounted), string(link)); err != nil {
		t.Skip("no links here:", err)
	}
	must(link.Add(Terms{Name: "b", Scope: Read}))
	if got := must(mounted.Load()); len(got) != 2 {
		t.Errorf("the link's target has %+v", got)
	}
}

func TestPassesEndWithTimeUseAndTheirToken(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		f, passes := newFile(t), NewPasses(time.Hour)
		secret := must(f.Add(Terms{Name: "auditor", Scope: Read}))
		auditor, other := must(watch(f).Find(secret)), Fixed(APIName, Send)
		expect := func(pass string, want error) {
			t.Helper()
			if _, err := passes.Find(pass); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		used, kept, crowded := passes.Issue(auditor), passes.Issue(auditor), passes.Issue(other)
		must(passes.Take(used))
		expect(used, ErrUnknown)
		var last string
		for range MaxPasses {
			last = passes.Issue(other)
		}
		expect(crowded, ErrUnknown)
		expect(kept, nil)
		must(f.Revoke("auditor"))
		must(f.Add(Terms{Name: "auditor", Scope: Read}))
		time.Sleep(Delay)
		expect(kept, ErrRevoked)
		expect(last, nil)
		time.Sleep(time.Hour)
		expect(last, ErrUnknown)
	})
}
