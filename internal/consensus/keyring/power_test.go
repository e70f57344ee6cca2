package keyring

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

var (
	network = base.Digest{1}
	account = base.Address{2}
)

const sectorBytes = 512

// disk is a file that calls a function before every write and sync, and after every sync.
type disk struct {
	cached, synced []byte
	atEachMoment   func()
}

func diskOf(image []byte) *disk {
	return &disk{slices.Clone(image), slices.Clone(image), func() {}}
}

func (d *disk) ReadAt(p []byte, at int64) (int, error) {
	return bytes.NewReader(d.cached).ReadAt(p, at)
}
func (d *disk) Close() error { return nil }

func (d *disk) WriteAt(p []byte, at int64) (int, error) {
	d.atEachMoment()
	d.cached = append(d.cached, make([]byte, max(0, int(at)+len(p)-len(d.cached)))...)
	return copy(d.cached[at:], p), nil
}

func (d *disk) SyncData() error {
	d.atEachMoment()
	d.synced = append(d.synced[:0], d.cached...)
	d.atEachMoment()
	return nil
}

// aftermaths returns what a power cut may leave now: none of the unsynced data, all of it, or
// some of its sectors, of which a few are noise.
func (d *disk) aftermaths(random *rand.ChaCha8) [][]byte {
	if bytes.Equal(d.cached, d.synced) {
		return [][]byte{d.synced}
	}
	torn := slices.Clone(d.synced)
	for at := 0; at < len(torn); at += sectorBytes {
		if sector := torn[at : at+sectorBytes]; !bytes.Equal(sector, d.cached[at:at+sectorBytes]) {
			if fate := random.Uint64() % 8; fate == 0 {
				must(random.Read(sector))
			} else if fate < 5 {
				copy(sector, d.cached[at:])
			}
		}
	}
	return [][]byte{d.synced, d.cached, torn}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func ringOf(d *disk) (*Ring, *Key) {
	ring, k := New(network), must(Load(d))
	if err := ring.Add(k); err != nil {
		panic(err)
	}
	ring.Watch(sig.Fastest)
	return ring, k
}

// unusedImage is the file of a new key, and usedImage that of the same key in round 1.
var unusedImage = sync.OnceValue(func() []byte {
	d := diskOf(nil)
	must(Generate(d, account, sig.Seed{3}, 0, genesis.LastRound))
	return d.synced
})

var usedImage = sync.OnceValue(func() []byte {
	d := diskOf(unusedImage())
	ring, _ := ringOf(d)
	if err := ring.Erase(base.Slot{Round: 1, Step: 1}); err != nil {
		panic(err)
	}
	return d.synced
})

// The slots cross a round, the cascade, a range of rounds and the end of a stash.
var walk = []base.Slot{{Round: 1, Step: 2}, {Round: 1, Step: base.StepFinal}, {Round: 2, Step: 9}, {Round: 2, Step: 30}, {Round: 1024, Step: 2}, {Round: 1024, Step: 3}}

func TestAPowerCutAtAnyMomentLeavesAWholeKeyThatCannotSignAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("it is exhaustive, and slow under the race detector")
	}
	random, d, cuts := rand.NewChaCha8([32]byte{}), diskOf(usedImage()), 0
	ring, k := ringOf(d)
	var sent, signing base.Slot // The last vote that left, and the one that is about to.
	var reopen func(image []byte, again bool)
	reopen = func(image []byte, again bool) {
		cuts++
		after := diskOf(image)
		if again && cuts%8 == 0 { // The power also fails while the file is being mended.
			moments := 0
			after.atEachMoment = func() {
				moments++
				if moments%4 == 0 {
					images := after.aftermaths(random)
					reopen(images[len(images)-1], false)
				}
			}
		}
		got, err := Load(after)
		if err != nil {
			t.Fatalf("a cut in %s: %v", signing, err)
		}
		if got.Public() != k.Public() || signing.Next().Before(got.Next()) {
			t.Fatalf("a cut in %s left another key, or one at %s", signing, got.Next())
		}
		if _, err := got.secrets.Sign(sent, nil); !errors.Is(err, ephemeral.ErrErased) {
			t.Fatalf("after a cut in %s, it signs %s again: %v", signing, sent, err)
		}
		if !bytes.Equal(after.synced[:halfBytes], after.synced[halfBytes:]) {
			t.Fatalf("after a cut in %s, one half keeps what the other has erased", signing)
		}
	}
	d.atEachMoment = func() {
		for _, image := range d.aftermaths(random) {
			reopen(image, true)
		}
	}
	sent = base.Slot{Round: 1, Step: 1}
	for _, signing = range walk {
		must(k.sign(signing, nil))
		check(t, ring.Erase(signing))
		sent = signing
		d.atEachMoment()
	}
	t.Logf("%d cuts", cuts)
}

// secretsIn returns the ratchets and the master's secret, from the end of a half's body.
func secretsIn(image []byte) (secrets [][]byte) {
	body := must(newMirror(diskOf(image)).load())
	encoded := must(decode(body)).secrets.Append(nil)
	const levelBytes, tailBytes = 32 + 32 + 4, 3*32 + 12
	tail := encoded[len(encoded)-tailBytes:]
	if root := tail[64:96]; !bytes.Equal(root, make([]byte, 32)) {
		secrets = append(secrets, root)
	}
	for level := range int(encoded[3]) {
		at := len(encoded) - tailBytes - (level+1)*levelBytes
		secrets = append(secrets, encoded[at:at+32])
	}
	return secrets
}

func TestNoErasedSecretStaysInTheFile(t *testing.T) {
	d := diskOf(unusedImage())
	past := secretsIn(d.synced)
	if len(past) != 1 || bytes.Count(d.synced, past[0]) != 2 {
		t.Fatal("the test does not find the master's secret in a new key")
	}
	ring, _ := ringOf(d)
	for _, slot := range append(slices.Clone(walk), base.Slot{Round: genesis.LastRound, Step: base.StepFinal}) {
		check(t, ring.Erase(slot))
		live, gone := secretsIn(d.synced), 0
		for _, secret := range past {
			if slices.ContainsFunc(live, func(s []byte) bool { return bytes.Equal(s, secret) }) {
				continue
			}
			gone++
			if bytes.Contains(d.synced, secret) {
				t.Fatalf("after %s the file still holds an erased secret", slot)
			}
		}
		if gone == 0 {
			t.Fatalf("erasing %s changed no secret", slot)
		}
		past = live
	}
}

func TestAFlippedBitIsMendedAndTwoAreReported(t *testing.T) {
	whole, random := usedImage(), rand.New(rand.NewPCG(1, 1))
	places := []int{halfBytes - 1}
	for i := range bodyAt + 8 {
		places = append(places, i, random.IntN(halfBytes))
	}
	for _, at := range places {
		for half := range 2 {
			d := diskOf(whole)
			d.cached[half*halfBytes+at] ^= 1 << (at % 8)
			if _, err := Load(d); err != nil || !bytes.Equal(d.synced, whole) {
				t.Fatalf("byte %d of half %d was not mended: %v", at, half, err)
			}
		}
		d := diskOf(whole)
		d.cached[at] ^= 1
		d.cached[halfBytes+at] ^= 1
		if _, err := Load(d); err == nil {
			t.Fatalf("byte %d is wrong in both halves, and the key opens", at)
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	d := diskOf(usedImage())
	d.cached[len(magic)], d.cached[halfBytes+len(magic)] = 4, 4
	if _, err := Load(d); !strings.Contains(fmt.Sprint(err), "format version 4") {
		t.Fatal(err)
	}
}

type failingDisk struct{ *disk }

func (failingDisk) SyncData() error { return io.ErrShortWrite }

func TestAFailedSyncIsAnError(t *testing.T) {
	ring, k := ringOf(diskOf(usedImage()))
	k.file.File = failingDisk{diskOf(usedImage())}
	if err := ring.Erase(walk[0]); !errors.Is(err, io.ErrShortWrite) {
		t.Fatalf("the vote would leave: %v", err)
	}
}

// FuzzBody goes behind the checksum, which no mutation would pass. It splices, because a body is too long to mutate whole.
func FuzzBody(f *testing.F) {
	bodies := [][]byte{must(newMirror(diskOf(unusedImage())).load()), must(newMirror(diskOf(usedImage())).load())}
	f.Add(false, int32(0), []byte{}, int16(0))
	f.Add(true, int32(-12), []byte{0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 9}, int16(0))
	f.Add(true, int32(112), []byte{2}, int16(-1))
	f.Fuzz(func(t *testing.T, used bool, at int32, patch []byte, grow int16) {
		body := slices.Clone(bodies[0])
		if used {
			body = slices.Clone(bodies[1])
		}
		copy(body[(int(at)%len(body)+len(body))%len(body):], patch)
		body = append(body, make([]byte, max(grow, 0))...)[:max(0, len(body)+int(grow))]
		k, err := decode(body)
		if err != nil {
			return
		}
		if !bytes.Equal(k.append(nil), body) {
			t.Fatal("it encodes to other bytes")
		}
		if next := k.Next(); next.Round == 1 { // Any other would spend the time on making keys.
			_, _ = k.secrets.Sign(next, nil)
		}
	})
}

func FuzzFile(f *testing.F) {
	f.Add(uint32(8), []byte{2}, uint32(halfBytes+21), []byte{255}, uint32(2*halfBytes))
	f.Add(uint32(0), []byte{}, uint32(0), []byte{}, uint32(halfBytes))
	whole := usedImage()
	want := must(Load(diskOf(whole))).append(nil)
	f.Fuzz(func(t *testing.T, at uint32, patch []byte, otherAt uint32, other []byte, length uint32) {
		d := diskOf(whole)
		copy(d.cached[int(at)%len(whole):], patch)
		copy(d.cached[int(otherAt)%len(whole):], other)
		d.cached = d.cached[:min(int(length), len(whole))]
		if k, err := Load(d); err == nil && !bytes.Equal(k.append(nil), want) {
			t.Fatal("a damaged file opens as another key")
		}
	})
}
