package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestAStreamAppearsWholeAndReplacesNothing(t *testing.T) {
	for name, stream := range map[string]func(string, func(io.Writer) error) error{"best": Stream, "partial": streamPartial} {
		dir := t.TempDir()
		path, broken := filepath.Join(dir, "file"), errors.New("broken")
		holds := func(want int) {
			t.Helper()
			if left, err := os.ReadDir(dir); err != nil || len(left) != want {
				t.Errorf("%s: the folder holds %v (%v)", name, left, err)
			}
		}
		writing := func(text string, then func() error) func(io.Writer) error {
			return func(w io.Writer) error {
				_, err := io.WriteString(w, text)
				return errors.Join(err, then())
			}
		}
		if err := stream(path, writing("half", func() error { return broken })); !errors.Is(err, broken) {
			t.Errorf("%s: %v", name, err)
		}
		holds(0)
		err := stream(path, writing("late", func() error { return stream(path+"2", writing("first", func() error { return nil })) }))
		if info, statErr := os.Stat(path); err != nil || statErr != nil || runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s: %v, %v", name, err, info)
		}
		err = stream(path+"3", writing("late", func() error { return os.Rename(path+"2", path+"3") }))
		if text, _ := os.ReadFile(path + "3"); !errors.Is(err, fs.ErrExist) || string(text) != "first" {
			t.Errorf("%s: a file that came meanwhile holds %q: %v", name, text, err)
		}
		holds(2)
	}
}
