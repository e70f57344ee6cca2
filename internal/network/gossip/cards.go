package gossip

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	cardProtocol = "/allot/1/card"
	cardBytes    = 2*(16+8) + 8 + 64
	// cardTime is how long a peer has to answer. A node that has restarted waits so long for
	// its dead connection to be given up.
	cardTime = 2 * time.Second
	// cardCost lets a peer ask for 50 cards at once, and then 10 a second.
	cardCost = 100 * time.Millisecond
)

var errNoCard = errors.New("it is there, but has been asked too often")

// runID tells apart the processes that have had one identity.
type runID [16]byte

// moment is an instant in the life of one process, whatever its clock says.
type moment struct {
	run    runID
	uptime time.Duration
}

func (m moment) append(b []byte) []byte {
	return codec.Append64(append(b, m.run[:]...), uint64(m.uptime))
}

func readMoment(r *codec.Reader) (m moment) {
	r.Fill(m.run[:])
	m.uptime = time.Duration(r.Uint64())
	return m
}

// card is what a process says of itself. That of a peer whose release has no cards is zero.
type card struct {
	made  moment
	clock base.Timestamp
	// answers is when the card that the asker showed was made, if that has the same identity.
	answers   moment
	signature sig.Signature
}

func (c card) appendBody(b []byte) []byte {
	return c.answers.append(codec.Append64(c.made.append(b), c.clock))
}

func (c card) signed() []byte { return c.appendBody(base.Tag("card").Begin(nil)) }
func (c card) encode() []byte { return append(c.appendBody(nil), c.signature[:]...) }

func readCard(input io.Reader) (c card, err error) {
	raw := make([]byte, cardBytes)
	if _, err := io.ReadFull(input, raw); err != nil {
		return card{}, err
	}
	r := codec.NewReader(raw)
	c.made = readMoment(r)
	c.clock = base.Timestamp(r.Uint64())
	c.answers = readMoment(r)
	r.Fill(c.signature[:])
	return c, r.Done("card")
}

// process makes this node's cards.
type process struct {
	key     *sig.Key
	skew    base.Skew
	run     runID
	started time.Time
}

func newProcess(identity sig.Seed, skew base.Skew) process {
	p := process{key: sig.NewKey(identity), started: time.Now(), skew: skew}
	_, _ = rand.Read(p.run[:]) // It never fails.
	return p
}

func (p process) now() moment { return moment{run: p.run, uptime: time.Since(p.started)} }

// answer returns this process's card, and whether the one shown proves that another runs with its key.
// A card of an earlier run proves nothing, and neither does a twin's old one: it must answer a recent one of ours.
func (p process) answer(shown card) (own card, hasTwin bool) {
	own = card{made: p.now(), clock: base.TimestampOf(p.skew.Now())}
	if shown != (card{}) && shown.made.run != p.run && sig.Verify(p.key.Public(), shown.signed(), shown.signature) {
		own.answers = shown.made
		hasTwin = shown.answers.run == p.run && own.made.uptime-shown.answers.uptime <= 3*cardTime
	}
	own.signature = p.key.Sign(own.signed())
	return own, hasTwin
}

// serveCard answers before the connection is vetted, since both ends vet it by asking.
func (n *Net) serveCard(stream network.Stream) {
	defer stream.Close()
	l := n.linkTo(stream.Conn())
	if l == nil {
		return
	}
	_ = stream.SetDeadline(time.Now().Add(cardTime))
	shown, err := readCard(stream)
	if err != nil || l.cards.overdraft() > 0 {
		l.cost.charge(frameCost)
		return
	}
	l.cards.charge(cardCost)
	own, hasTwin := n.process.answer(shown)
	if hasTwin {
		n.noteOwnTwin(l)
	}
	_, _ = stream.Write(own.encode()) // The asker minds a failure.
}

// askCard shows a card, which may be zero, to the process at the end of one connection, and returns its own.
func askCard(ctx context.Context, c network.Conn, shown card) (theirs card, err error) {
	err = exchange(ctx, c, cardProtocol, shown.encode(), func(reply io.Reader) (err error) {
		theirs, err = readCard(reply)
		if errors.Is(err, io.EOF) && !c.IsClosed() {
			err = errNoCard
		}
		return err
	})
	if errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}) {
		return card{}, nil
	}
	return theirs, err
}
