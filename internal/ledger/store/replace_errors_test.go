package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// usedFolder has an old store that has been opened several times, as any real one has, and a new one.
func usedFolder(t *testing.T) *vfs.MemFS {
	disk := vfs.NewCrashableMem()
	folder := Folder{FS: disk, Path: "/chain"}
	for range 4 {
		makeGeneration(t, folder, "old")
	}
	makeGeneration(t, folder.Successor(), "new")
	return disk
}

func cloneOf(disk *vfs.MemFS) *vfs.MemFS {
	return disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: rand.New(rand.NewPCG(1, 2))})
}

func generationOrError(disk vfs.FS) string {
	s, err := Open("/chain", Options{FS: disk})
	if err != nil {
		return err.Error()
	}
	name, _, err := s.Get(generationKey)
	if err := errors.Join(err, s.Close()); err != nil {
		return err.Error()
	}
	return string(name)
}

// A store is replaced because its disk misbehaves. Here one single call fails, and the disk is well afterwards.
func TestOneFailedCallDuringAReplacementLeavesOneStoreWhole(t *testing.T) {
	start := usedFolder(t)
	for n := 0; ; n++ {
		disk, seen, hit := cloneOf(start), 0, ""
		flaky := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			seen++
			if seen-1 != n {
				return nil
			}
			hit = fmt.Sprintf("call %d (kind %v) on %s", n, op.Kind, op.Path)
			return &fs.PathError{Op: "call", Path: op.Path, Err: syscall.EIO}
		}))
		err := Folder{FS: flaky, Path: "/chain"}.Replace()
		if hit == "" {
			return
		}
		if got := generationOrError(disk); got != "new" && (got != "old" || err == nil) {
			t.Errorf("after EIO in %s, Replace says %v, and the store is: %q", hit, err, got)
		}
	}
}

// The power fails during a replacement, and the next Open cannot list the folder once.
func TestAnOpenThatCannotListTheFolderLeavesAReplacementAlone(t *testing.T) {
	disk := usedFolder(t)
	var cuts []*vfs.MemFS
	watched := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpRename {
			cuts = append(cuts, cloneOf(disk))
		}
		return nil
	}))
	succeed(t, Folder{FS: watched, Path: "/chain"}.Replace())
	for i, left := range cuts {
		failed := false
		flaky := errorfs.Wrap(left, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind != errorfs.OpList || failed {
				return nil
			}
			failed = true
			return &fs.PathError{Op: "open", Path: op.Path, Err: syscall.ENFILE}
		}))
		first := generationOrError(flaky)
		if then := generationOrError(left); first == "" || then != "new" {
			t.Errorf("cut before rename %d: the first Open finds %.90q, and the next %.90q", i, first, then)
		}
	}
}

// Only ErrDamaged starts a repair.
func TestABadSectorIsDamageAndALackOfDescriptorsIsNot(t *testing.T) {
	for errno, damaged := range map[syscall.Errno]bool{syscall.EIO: true, syscall.EMFILE: false} {
		s := openIn(t, vfs.NewMem(), "data")
		err := s.Damaged(&fs.PathError{Op: "read", Path: "data/000007.sst", Err: errno})
		if errors.Is(err, ErrDamaged) != damaged || s.Err() == nil {
			t.Errorf("the store stops with %q", err)
		}
	}
}
