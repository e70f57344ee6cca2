package devnetfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func announce(t *testing.T, token string) *Announcement {
	dir := t.TempDir()
	if err := (File{Token: token, Nodes: []Node{{API: "http://127.0.0.1:1"}}}).Write(dir); err != nil {
		t.Fatal(err)
	}
	a, err := Announce(dir)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestFindsTheNewestThatRuns(t *testing.T) {
	t.Setenv("ALLOT_HOME", t.TempDir())
	older, newer := announce(t, "older"), announce(t, "newer")
	if f, err := Find(); err != nil || f.Token != "newer" {
		t.Fatalf("%v, %v", f, err)
	}
	newer.lock.Close() // As when its process is killed.
	if f, err := Find(); err != nil || f.Token != "older" {
		t.Fatalf("%v, %v", f, err)
	}
	if err := older.Withdraw(); err != nil {
		t.Fatal(err)
	}
	if _, err := Find(); !errors.Is(err, ErrNone) {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(filepath.Dir(older.stem)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestRefusesANewerFormat(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, Name), []byte(`{"version": 2, "nodes": 7}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(dir); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Error(err)
	}
}
