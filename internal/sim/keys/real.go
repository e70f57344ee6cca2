package keys

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

// Real is the node's own cryptography, with its key files in memory.
type Real struct {
	hash      base.Digest
	network   *committee.Network
	public    map[keyID]genesis.Keys
	selection map[keyID]*sig.VRFKey
}

// NewReal returns the model for a network. Users' keys derive from its genesis hash.
func NewReal(p genesis.Params, genesisHash base.Digest) *Real {
	return &Real{
		hash:      genesisHash,
		network:   committee.NewNetwork(p, genesisHash, sig.Fastest),
		public:    map[keyID]genesis.Keys{},
		selection: map[keyID]*sig.VRFKey{},
	}
}

// Lottery implements Model.
func (m *Real) Lottery(r base.Round, seed block.Seed, table Table) Lottery {
	return realLottery{m.network.Lottery(realTable{table, m}, seed), m, table, r}
}

type realTable struct {
	Table
	model *Real
}

func (t realTable) Lookup(a base.Address) (sortition.Stake, genesis.Keys) {
	return t.Stake(UserOf(a)), t.model.public[registered(t, UserOf(a))]
}

type realLottery struct {
	*committee.Lottery
	model *Real
	table Table
	round base.Round
}

func (l realLottery) Draw(u User, step base.Step) agreement.Seat {
	slot := base.Slot{Round: l.round, Step: step}
	_, seat := l.Lottery.Draw(u.Address(), l.model.selection[registered(l.table, u)], slot)
	return seat
}

// NewDisk implements Model.
func (m *Real) NewDisk(users Span, power func() error, spares ...Span) (Disk, error) {
	d := &realDisk{model: m}
	for k := range keysOf(users, spares) {
		address, f := k.user.Address(), new(file)
		seed := sig.Seed(base.Hash("simulated user", m.hash[:], address[:]))
		if k.spare {
			seed = sig.Seed(base.Hash("simulated spare key", seed[:]))
		}
		key, err := keyring.Generate(f, address, seed, 1, genesis.LastRound)
		if err != nil {
			return nil, err
		}
		if err := keyring.New(m.hash).Add(key); err != nil {
			return nil, err
		}
		m.public[k], m.selection[k] = key.Public(), sig.NewVRFKey(sig.Seed(base.Hash("selection key", seed[:])))
		if m.selection[k].Public() != m.public[k].Selection {
			return nil, fmt.Errorf("user %d: the keyring derives another selection key than the simulator", k.user)
		}
		f.power, d.files, d.users = power, append(d.files, f), append(d.users, k.user)
	}
	return d, nil
}

type realDisk struct {
	model *Real
	users []User // One for each file.
	files []*file
}

func (d *realDisk) Open() (replica.Keyring, error) {
	ring, err := d.model.open(d.files...)
	return realRing{ring}, err
}

func (m *Real) open(files ...*file) (*keyring.Ring, error) {
	ring := keyring.New(m.hash)
	for _, f := range files {
		f.unsynced = nil
		key, err := keyring.Load(f)
		if err == nil {
			err = ring.Add(key)
		}
		if err != nil {
			return nil, err
		}
	}
	return ring, nil
}

// realRing hands the ring the kind of lottery that it knows.
type realRing struct{ *keyring.Ring }

func (r realRing) Sign(l agreement.Lottery, b block.Ballot) ([]*block.Vote, []agreement.Seat, error) {
	return r.Ring.Sign(l.(realLottery).Lottery, b)
}

func (r realRing) Propose(
	l agreement.Lottery, parent *block.Tip, fill func(*block.Header),
) (*block.Proposal, agreement.Seat, error) {
	return r.Ring.Propose(l.(realLottery).Lottery, parent, fill)
}

func (d *realDisk) Copy(u User) Copy {
	return &realCopy{d.model, slices.Clone(d.files[slices.Index(d.users, u)].synced)}
}

type realCopy struct {
	model *Real
	bytes []byte
}

// must is for calls that fail only if a file does, and a copy in memory does not.
func must[T any](value T, err error) T {
	if err != nil {
		panic("keys: a copy of a key file failed: " + err.Error())
	}
	return value
}

func (c *realCopy) Next() base.Slot {
	return must(keyring.Load(&file{synced: slices.Clone(c.bytes)})).Next()
}

// ring opens a scratch copy. Once the first slot has passed, the kept copy moves beyond it,
// so that the large upper levels of the key tree are not expanded again for every signature.
func (c *realCopy) ring(slot base.Slot) realRing {
	f, first := &file{synced: slices.Clone(c.bytes)}, base.Slot{Round: 1, Step: base.StepPropose}
	ring := must(c.model.open(f))
	if ring.Next() == first && slot != first {
		c.bytes = slices.Clone(must(f, ring.Erase(first)).synced)
	}
	return realRing{ring}
}

func (c *realCopy) Vote(l Lottery, b block.Ballot) (*block.Vote, agreement.Seat) {
	votes, seats, err := c.ring(b.Slot).Sign(l, b)
	if len(must(votes, err)) == 0 {
		return nil, agreement.Seat{}
	}
	return votes[0], seats[0]
}

func (c *realCopy) Propose(l Lottery, parent *block.Tip, fill func(*block.Header)) (*block.Proposal, agreement.Seat) {
	p, seat, err := c.ring(base.Slot{Round: parent.Round + 1, Step: base.StepPropose}).Propose(l, parent, fill)
	return must(p, err), seat
}

// file is a keyring.File in memory. The keyring reads only when it opens, so reads see what is synced.
type file struct {
	synced   []byte
	unsynced []write
	power    func() error // Optional.
}

type write struct {
	at    int
	bytes []byte
}

func (f *file) Close() error { return nil }

func (f *file) ReadAt(p []byte, at int64) (int, error) {
	return bytes.NewReader(f.synced).ReadAt(p, at)
}

func (f *file) WriteAt(p []byte, at int64) (int, error) {
	f.unsynced = append(f.unsynced, write{int(at), slices.Clone(p)})
	return len(p), nil
}

// SyncData tears the write if the power fails: only the first half of its pages reach the disk.
func (f *file) SyncData() (err error) {
	if f.power != nil {
		if err = f.power(); err != nil {
			f.unsynced = f.unsynced[:len(f.unsynced)/2]
		}
	}
	for _, w := range f.unsynced {
		f.synced = append(f.synced, make([]byte, max(0, w.at+len(w.bytes)-len(f.synced)))...)
		copy(f.synced[w.at:], w.bytes)
	}
	f.unsynced = nil
	return err
}
