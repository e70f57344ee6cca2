package specs

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

func named(name string) *Spec {
	return &Spec{File: fmt.Appendf(nil, `{"name": %q, "methods": []}`, name)}
}

func TestAFileGoesWithItsProgram(t *testing.T) {
	here := Shelf{Home: t.TempDir(), Network: base.Digest{1}}
	there := Shelf{Home: here.Home, Network: base.Digest{2}}
	for _, err := range []error{
		here.Keep(7, []byte("old"), named("Before")),
		here.Keep(7, []byte("new"), named("After")),
		there.Keep(7, []byte("new"), named("Elsewhere")),
		there.Keep(8, []byte("far"), named("Far")),
		here.Keep(0, []byte("unsent"), named("Unsent")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for program, want := range map[string]string{
		"old": "Before", "new": "After", "far": "Far", "unsent": "Unsent", "another": "",
	} {
		got := ""
		spec, err := here.Find(7, []byte(program))
		if spec != nil {
			got = spec.Name
		}
		if err != nil || got != want {
			t.Errorf("the %s program has the file %q: %v", program, got, err)
		}
	}
	if apps, err := here.Apps(); err != nil || !slices.Equal(apps, []base.AppID{7}) {
		t.Errorf("the applications are %v: %v", apps, err)
	}
}

func TestARecordOfVersion1IsRead(t *testing.T) {
	const record = `{"version":1,"file":"FILE","teal_file":"a.teal","templates":[{"name":"N","value":"Bw=="}]}`
	s, file := Shelf{Home: t.TempDir()}, named("A").File
	hash := sha256.Sum256(file)
	path := fmt.Sprintf("apps/programs/%x/%064x-7.json", sha256.Sum256([]byte("code")), 0)
	for path, text := range map[string]string{
		fmt.Sprintf("apps/files/%x.json", hash): string(file),
		path:                                    strings.Replace(record, "FILE", base64.StdEncoding.EncodeToString(hash[:]), 1),
	} {
		if err := write(filepath.Join(s.Home, path), []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	spec, err := s.Find(7, []byte("code"))
	if err != nil || spec.Name != "A" || spec.TEALFile != "a.teal" || string(spec.Values["N"]) != "\x07" {
		t.Fatalf("it is read as %+v: %v", spec, err)
	}
	if err := os.WriteFile(filepath.Join(s.Home, path), []byte(`{"version":2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Find(7, []byte("code")); !strings.Contains(fmt.Sprint(err), "version 2") {
		t.Errorf("a newer record gives %v", err)
	}
}

func TestWhatIsNotUsedMakesRoom(t *testing.T) {
	defer func(usual limits) { usualLimits = usual }(usualLimits)
	for _, usualLimits = range []limits{{count: 3, bytes: 1 << 20}, {count: 100, bytes: 3500}} {
		s := Shelf{Home: t.TempDir()}
		isKept := func(app base.AppID) bool {
			spec, err := s.Find(app, []byte{byte(app)})
			if err != nil {
				t.Fatal(err)
			}
			return spec != nil
		}
		for app := base.AppID(1); app <= 6; app++ {
			spec := named(fmt.Sprint(app))
			spec.File = append(spec.File, strings.Repeat(" ", 1000)...)
			if err := s.Keep(app, []byte{byte(app)}, spec); err != nil {
				t.Fatal(err)
			}
			// A file system's clock may be too coarse to order them.
			hash, given := sha256.Sum256(spec.File), time.Unix(int64(app)*100, 0)
			for _, path := range []string{s.filePath(hash[:]), s.recordPath(app, []byte{byte(app)})} {
				if err := os.Chtimes(path, given, given); err != nil {
					t.Fatal(err)
				}
			}
			isKept(1)
		}
		kept := slices.DeleteFunc([]base.AppID{1, 2, 3, 4, 5, 6}, func(app base.AppID) bool { return !isKept(app) })
		files, _ := filepath.Glob(filepath.Join(s.Home, "apps/files/*"))
		programs, _ := filepath.Glob(filepath.Join(s.Home, "apps/programs/*"))
		if !slices.Equal(kept, []base.AppID{1, 5, 6}) || len(files) != 3 || len(programs) > usualLimits.count {
			t.Errorf("within %v it keeps %v, in %d files and %d folders", usualLimits, kept, len(files), len(programs))
		}
	}
}
