package keyring

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

func newKeyFile(t *testing.T) string {
	path, _, err := create(OS, t.TempDir(), account, 0, genesis.LastRound)
	check(t, err)
	return path
}

func stateOf(t *testing.T, path string) State {
	k, err := Open(path)
	check(t, err)
	check(t, k.Close())
	return k.guard.State
}

func TestEveryWayOfCopyingShows(t *testing.T) {
	overwrite := func(path string) error {
		before := must(os.Stat(path)).ModTime()
		return errors.Join(os.WriteFile(path, must(os.ReadFile(path)), 0o600), os.Chtimes(path, before, before))
	}
	replace := func(path string) error {
		return errors.Join(os.WriteFile(path+"~", must(os.ReadFile(path)), 0o600), os.Rename(path+"~", path))
	}
	for name, copyBack := range map[string]func(key string) error{
		"over both files, keeping their times": func(key string) error { return errors.Join(overwrite(key), overwrite(anchorOf(key))) },
		"into new files":                       func(key string) error { return errors.Join(replace(key), replace(anchorOf(key))) },
		"skipping the unchanged anchor":        replace,
		"as links": func(key string) error {
			dir := t.TempDir()
			return errors.Join(os.Link(key, filepath.Join(dir, "key")), os.Link(anchorOf(key), filepath.Join(dir, "anchor")))
		},
		"without the anchor":     func(key string) error { return os.Remove(anchorOf(key)) },
		"by the operator's word": func(key string) error { _, err := MarkCopied(filepath.Dir(key)); return err },
	} {
		path := newKeyFile(t)
		if stateOf(t, path) != Free {
			t.Fatal("the original is held")
		}
		time.Sleep(20 * time.Millisecond) // A file's times move in ticks.
		check(t, copyBack(path))
		check(t, setModes(filepath.Dir(path)))
		if first, afterRestart := stateOf(t, path), stateOf(t, path); first != Held || afterRestart != Held {
			t.Errorf("a copy %s is in state %d, and then %d", name, first, afterRestart)
		}
	}
}

func setModes(dir string) (err error) {
	for _, entry := range must(os.ReadDir(dir)) {
		err = errors.Join(err, os.Chmod(filepath.Join(dir, entry.Name()), 0o660))
	}
	return err
}

func needSeals(t *testing.T) {
	if disk, ok := OS.(sealer); !ok || !disk.CanSeal(t.TempDir()) {
		t.Skip("this file system has no seals")
	}
}

// unsealed is a disk as the first release used it.
type unsealed struct{ Disk }

func TestANewModeIsNoCopy(t *testing.T) {
	needSeals(t)
	for _, maker := range []Disk{OS, unsealed{OS}} {
		path, _, err := create(maker, t.TempDir(), account, 0, genesis.LastRound)
		check(t, err)
		for range 3 {
			if stateOf(t, path) != Free {
				t.Fatalf("a key made on a %T is held", maker)
			}
			time.Sleep(20 * time.Millisecond)
			check(t, setModes(filepath.Dir(path)))
		}
	}
}

func TestACopyOverOneSealedFileShows(t *testing.T) {
	needSeals(t)
	for _, file := range []func(string) string{filepath.Clean, anchorOf} {
		key := newKeyFile(t)
		before := must(os.Stat(file(key)))
		time.Sleep(20 * time.Millisecond)
		// As scp ends a file that it has written in place.
		check(t, errors.Join(os.Truncate(file(key), before.Size()), os.Chtimes(file(key), before.ModTime(), before.ModTime())))
		if stateOf(t, key) != Held {
			t.Errorf("a copy over %s went unnoticed", file(key))
		}
	}
}

func TestRenamingTheFolderIsNoCopy(t *testing.T) {
	path, moved := newKeyFile(t), filepath.Join(t.TempDir(), "moved")
	check(t, os.Rename(filepath.Dir(path), moved))
	if stateOf(t, filepath.Join(moved, filepath.Base(path))) != Free {
		t.Fatal("the key is held")
	}
}

func TestAFolderWithABadKeyIsRefusedByName(t *testing.T) {
	for cause, spoil := range map[string]func(path string) error{
		"cut short":           func(path string) error { return os.Truncate(path, 2*halfBytes-1) },
		"no voting key":       func(path string) error { return os.WriteFile(path, make([]byte, 2*halfBytes), 0o600) },
		"belongs to the netw": func(path string) error { return must(OpenDir(OS, filepath.Dir(path), base.Digest{9})).Close() },
		"another copy": func(path string) error {
			return os.WriteFile(filepath.Join(filepath.Dir(path), "0"+Extension), must(os.ReadFile(path)), 0o600)
		},
	} {
		path := newKeyFile(t)
		check(t, spoil(path))
		_, err := OpenDir(OS, filepath.Dir(path), network)
		if text := fmt.Sprint(err); !strings.Contains(text, path) || !strings.Contains(text, cause) {
			t.Errorf("got %v, want the path and %q", err, cause)
		}
	}
}

func TestARemovedKeyIsOverwrittenAndSoIsOneThatACrashLeft(t *testing.T) {
	path, links := newKeyFile(t), t.TempDir()
	dir := filepath.Dir(path)
	if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("a key has mode %o", mode)
	}
	scrap := filepath.Join(dir, "left"+scrapExtension)
	check(t, os.WriteFile(scrap, unusedImage(), 0o600))
	check(t, errors.Join(os.Link(path, filepath.Join(links, "key")), os.Link(scrap, filepath.Join(links, "scrap"))))
	ring := must(OpenDir(OS, dir, network))
	check(t, ring.Remove(ring.Keys()[0]))
	if left := must(os.ReadDir(dir)); len(left)+len(ring.Keys()) > 0 {
		t.Errorf("the folder still has %v", left)
	}
	for _, name := range []string{"key", "scrap"} {
		if !bytes.Equal(must(os.ReadFile(filepath.Join(links, name))), make([]byte, 2*halfBytes)) {
			t.Errorf("the blocks of the %s are not zero", name)
		}
	}
}

// The file is that of a new key, which is nearly all zeros. Every later version must open it.
func TestAVersion1FileOpens(t *testing.T) {
	d := diskOf(gunzip(t, "testdata/v1.votekey.gz"))
	ring, k := ringOf(d)
	if got, want := fmt.Sprintf("%x", k.Public().Vote), "8f5d0bff61d26f6b248a9028531ae9494d16e24e00794d7f583083f9a2e0894c"; got != want || k.Address != account || vote(t, ring, 1, 2) == nil {
		t.Fatalf("it opens as %s of %s", got, k.Address)
	}
}

func TestAVersion2FileOpensWithItsPledge(t *testing.T) {
	d := diskOf(gunzip(t, "testdata/v2.votekey.gz"))
	ring, k := ringOf(d)
	if k.Info().Pledged != 7 || k.Address != account || vote(t, ring, 1, 2) != nil {
		t.Fatalf("it opens as %+v", k.Info())
	}
	check(t, k.Restarted(77))
	if _, k = ringOf(d); k.Info().Pledged != 0 || k.Next().Round != 78 {
		t.Fatalf("after the restart it is %+v", k.Info())
	}
}

func gunzip(t *testing.T, path string) []byte {
	reader, err := gzip.NewReader(bytes.NewReader(must(os.ReadFile(path))))
	check(t, err)
	return must(io.ReadAll(reader))
}
