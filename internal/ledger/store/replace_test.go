package store

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

var generationKey = Meta.Key([]byte("generation"))

func makeGeneration(t *testing.T, f Folder, name string) {
	s, err := Open(f.Path, Options{FS: f.FS})
	if err != nil {
		t.Fatal(err)
	}
	b := s.NewBatch()
	b.Set(generationKey, []byte(name))
	err = s.Write(b)
	if err := errors.Join(err, s.Close()); err != nil {
		t.Fatal(err)
	}
}

func generationIn(t *testing.T, f Folder) string {
	s, err := Open(f.Path, Options{FS: f.FS})
	if err != nil {
		t.Fatal(err)
	}
	name, _, err := s.Get(generationKey)
	if err := errors.Join(err, s.Close()); err != nil {
		t.Fatal(err)
	}
	return string(name)
}

// The disk is cloned before each write of the replacement, and again of the Open that finishes it.
func TestAPowerCutDuringAReplacementLeavesOneStoreWhole(t *testing.T) {
	disk, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 2))
	folder := Folder{FS: disk, Path: "/chain"}
	makeGeneration(t, folder, "old")
	makeGeneration(t, folder.Successor(), "new")
	cuts := func(disk *vfs.MemFS, percents []int, work func(Folder) error) (left []*vfs.MemFS) {
		watched := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			for _, percent := range percents {
				if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
					left = append(left, disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: random}))
				}
			}
			return nil
		}))
		if err := work(Folder{FS: watched, Path: folder.Path}); err != nil {
			t.Fatal(err)
		}
		return left
	}
	seen := map[string]int{}
	for _, left := range cuts(disk, []int{0, 50, 100}, Folder.Replace) {
		again := cuts(left, []int{50}, Folder.finishReplacing)
		want := generationIn(t, Folder{FS: left, Path: folder.Path})
		seen[want]++
		if len(again) > 0 {
			// If its mark was not synced, the replacement may yet be undone.
			seen[generationIn(t, Folder{FS: again[random.IntN(len(again))], Path: folder.Path})]++
		}
	}
	if len(seen) != 2 || seen["old"] == 0 || seen["new"] < 20 {
		t.Errorf("the cuts leave %v", seen)
	}
	if now, former := generationIn(t, folder), generationIn(t, folder.Predecessor()); now != "new" || former != "old" {
		t.Errorf("the store is %q, and its predecessor %q", now, former)
	}
}

// A link or a mount point cannot be renamed, and what is beside it is on another disk.
func TestAReplacementTouchesNothingOutsideTheFolder(t *testing.T) {
	disk := vfs.NewMem()
	folder := Folder{FS: disk, Path: "/node/chain"}
	makeGeneration(t, folder, "old")
	makeGeneration(t, folder.Successor(), "new")
	if err := disk.MkdirAll("/node/chain/lost+found", 0o700); err != nil {
		t.Fatal(err)
	}
	fenced := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		renamesFolder := op.Kind == errorfs.OpRename && op.Path == folder.Path
		if renamesFolder || !strings.HasPrefix(op.Path+"/", folder.Path+"/") {
			return fmt.Errorf("it touches %s", op.Path)
		}
		return nil
	}))
	if err := (Folder{FS: fenced, Path: folder.Path}).Replace(); err != nil {
		t.Fatal(err)
	}
	if _, err := disk.Stat("/node/chain/lost+found"); err != nil || generationIn(t, folder) != "new" {
		t.Errorf("the store is %q: %v", generationIn(t, folder), err)
	}
}

func TestAStoreThatIsOpenIsNotReplaced(t *testing.T) {
	folder := Folder{FS: vfs.NewMem(), Path: "/chain"}
	s, err := Open(folder.Path, Options{FS: folder.FS})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := folder.Replace(); !errors.Is(err, ErrLocked) {
		t.Errorf("it says %v", err)
	}
}

func TestAReplacementThatVersion3CutShortIsFinished(t *testing.T) {
	for _, suffixes := range [][2]string{{".rebuilt", ".damaged"}, {".next", ".old"}} {
		disk := vfs.NewMem()
		makeGeneration(t, Folder{FS: disk, Path: "/chain" + suffixes[0]}, "new")
		makeGeneration(t, Folder{FS: disk, Path: "/chain" + suffixes[1]}, "old")
		if got := generationIn(t, Folder{FS: disk, Path: "/chain"}); got != "new" {
			t.Errorf("beside chain%s the store is %q", suffixes[0], got)
		}
	}
}
