package keyring

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// A restored folder has the same bytes as one that crashed, so only the file system can tell them
// apart. Beside each key lies an anchor, a file that is never changed. The key records its own
// file's number, and the anchor's number and time of last change, which no copying tool can set.
// A crash alters none of these.

const (
	anchorExtension = ".anchor"
	anchorText      = "This file shows whether the voting key beside it is the original or a copy. Leave it alone.\n"
)

func anchorOf(keyPath string) string { return strings.TrimSuffix(keyPath, Extension) + anchorExtension }

func fingerprint(disk Disk, keyPath, anchorPath string) (base.Digest, error) {
	key, keyErr := disk.Stamp(keyPath)
	anchor, err := disk.Stamp(anchorPath)
	stamps := codec.Append64(codec.Append64(codec.Append64(nil, key.Number), anchor.Number), anchor.ChangedNanos)
	return base.Hash("anchor", stamps), errors.Join(keyErr, err)
}

// dropAnchor ties the key to its file, which is at the given path for now. Older copies no longer fit the new anchor.
func (k *Key) dropAnchor(keyPath string) (err error) {
	if err := k.disk.Replace(anchorOf(k.path), []byte(anchorText)); err != nil {
		return err
	}
	if k.anchor, err = fingerprint(k.disk, keyPath, anchorOf(k.path)); err != nil {
		return err
	}
	return k.save()
}

// checkAnchor holds the key back unless its file is the one that it was last saved in.
func (k *Key) checkAnchor() error {
	found, err := fingerprint(k.disk, k.path, anchorOf(k.path))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err == nil && found == k.anchor {
		return nil
	}
	if k.guard.State != Stopped {
		k.guard = Guard{State: Held, Since: base.TimestampOf(time.Now())}
	}
	return k.dropAnchor(k.path)
}

// MarkCopied makes every key in a folder count as a copy when it is next opened, and returns
// their number. It is for a folder that was rolled back in a way that files do not show.
func MarkCopied(dir string) (keys int, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return 0, err
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != Extension {
			continue
		}
		if err := os.Remove(anchorOf(filepath.Join(dir, entry.Name()))); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return 0, err
		}
		keys++
	}
	return keys, atomicfile.SyncDir(dir)
}
