package keyring

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// A restored folder has the same bytes as one that crashed, so only the file system can tell them
// apart. Beside each key lies an anchor, a file that is never changed. The key records its own
// file's number, and the anchor's number and time of last change, which no copying tool can set.
// A crash alters none of these.
//
// A new owner or mode alters that time too, just as a copy over the file does. Where files can
// be sealed, the seals tell the two apart, and the time of the last write stands in.

const (
	anchorExtension = ".anchor"
	anchorText      = "This file shows whether the voting key beside it is the original or a copy. Leave it alone.\n"
)

func anchorOf(keyPath string) string { return strings.TrimSuffix(keyPath, Extension) + anchorExtension }

// stamps are those of a key's file and of its anchor.
type stamps struct{ key, anchor Stamp }

func (k *Key) stamps(keyPath string) (stamps, error) {
	key, keyErr := k.disk.Stamp(keyPath)
	anchor, err := k.disk.Stamp(anchorOf(k.path))
	return stamps{key, anchor}, errors.Join(keyErr, err)
}

func (s stamps) fingerprint(anchorNanos uint64) base.Digest {
	numbers := codec.Append64(codec.Append64(codec.Append64(nil, s.key.Number), s.anchor.Number), anchorNanos)
	return base.Hash("anchor", numbers)
}

// fit reports whether the files are those whose fingerprint was taken.
func (s stamps) fit(fingerprint base.Digest) bool {
	if s.anchor.Sealed && !s.key.Sealed {
		return false
	}
	return s.fingerprint(s.anchor.ChangedNanos) == fingerprint ||
		s.anchor.Sealed && !s.anchor.Linked && !s.key.Linked && s.fingerprint(s.anchor.WrittenNanos) == fingerprint
}

// sealKey reports whether it has sealed the key's file.
// Where it cannot, as on a full disk, a new mode counts as a copy.
func (k *Key) sealKey(keyPath string) bool {
	disk, ok := k.disk.(sealer)
	return ok && disk.CanSeal(filepath.Dir(keyPath)) && disk.Seal(keyPath) == nil
}

// dropAnchor ties the key to its file, which is at the given path for now. Older copies no longer fit the new anchor.
func (k *Key) dropAnchor(keyPath string) error {
	sealed := k.sealKey(keyPath)
	if err := k.disk.Replace(anchorOf(k.path), []byte(anchorText)); err != nil {
		return err
	}
	if sealed {
		_ = k.disk.(sealer).Seal(anchorOf(k.path)) // The change time still guards the key.
	}
	found, err := k.stamps(keyPath)
	if err != nil {
		return err
	}
	k.anchor = found.fingerprint(found.anchor.ChangedNanos)
	return k.save()
}

// checkAnchor holds the key back unless its file is the one that it was last saved in.
func (k *Key) checkAnchor() error {
	found, err := k.stamps(k.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err == nil && found.fit(k.anchor) {
		if found.anchor.Sealed || !k.sealKey(k.path) {
			return nil
		}
	} else if k.guard.State != Stopped {
		k.doubt(Held)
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
